import type { EventBody } from '../../core/event.ts';
import { LIMITS } from '../../core/limits.ts';
import { hasEnded } from '../../core/task-status.ts';
import { oneLine } from '../../core/text.ts';
import type { StoredEvent } from '../../http/replies.ts';
import { get } from '../api.ts';
import { inFolder } from '../format.ts';
import { Badge, Empty, State } from '../parts/states.tsx';
import { Command, Output, Prose, Text } from '../parts/text.tsx';

type Body<Type> = Extract<EventBody, { type: Type }>;

/** Loads a task or a session again, and adds its new events to those that were loaded `before`. */
export async function withNewEvents<Whole extends { events: StoredEvent[] }>(
  path: string,
  before?: Whole,
): Promise<Whole> {
  const after = before?.events.at(-1)?.id;
  const now = await get<Whole>(path, { after });
  const joined = { ...now, events: [...(before?.events ?? []), ...now.events].slice(-LIMITS.pageEvents) };
  return after !== undefined && now.events.length === LIMITS.eventsPage ? withNewEvents(path, joined) : joined;
}

export function Transcript({ events, cwd }: { events: StoredEvent[]; cwd: string }) {
  // An action is shown once, where it was last decided, since its output follows there.
  const latest = new Map(events.flatMap(({ id, data }) => (data.type === 'approval' ? [[data.approvalId, id]] : [])));
  const entries = events.flatMap((event) => {
    const { id, data } = event;
    const content = (data.type !== 'approval' || latest.get(data.approvalId) === id) && entryOf(data, cwd);
    return content ? [{ ...event, content }] : [];
  });
  if (entries.length === 0) return <Empty title="Nothing has happened yet" />;
  return (
    <ol class="transcript" aria-label="Transcript">
      {events.length >= LIMITS.eventsPage && (
        <li class="quiet">Earlier entries may be left out; “legate logs” has them all.</li>
      )}
      {entries.map(({ id, timestamp, content }) => (
        <li key={id}>
          <time dateTime={timestamp}>{new Date(timestamp).toLocaleTimeString('en-GB')}</time>
          <div>{content}</div>
        </li>
      ))}
    </ol>
  );
}

export function Check({ round, check }: Body<'check'>) {
  return (
    <div class="check">
      <p>
        <Badge tone={check.passed ? 'good' : 'bad'}>Round {round}</Badge> The check{' '}
        {check.passed ? 'passed' : check.outcome}
      </p>
      <Output>{check.output}</Output>
    </div>
  );
}

function entryOf(data: EventBody, cwd: string) {
  switch (data.type) {
    case 'prompt':
      return (
        <details>
          <summary>
            <b>Told</b> <Text>{oneLine(data.text.replace(/^# .*\n|\n\n[\s\S]*/g, ''), 160)}</Text>
          </summary>
          <Prose>{data.text}</Prose>
        </details>
      );
    case 'text':
    case 'question':
      return <Prose>{data.text}</Prose>;
    case 'output':
      return <Output>{data.text}</Output>;
    case 'note':
      return (
        <p class="quiet">
          <Text>{data.text}</Text>
        </p>
      );
    case 'approval':
      return <Decided {...data} subject={data.kind === 'command' ? data.subject : inFolder(data.subject, cwd)} />;
    case 'check':
      return <Check {...data} />;
    case 'task_state':
    case 'session_state':
      if (!data.error && (data.type === 'session_state' || !hasEnded(data.status))) return undefined;
      return (
        <p>
          <State state={data.status} /> <Text>{data.error?.message ?? ''}</Text>
        </p>
      );
    default:
      return undefined;
  }
}

function Decided({ kind, subject, state }: Body<'approval'>) {
  const open = { in_review: 'With the reviewer', pending: 'Waiting for a decision', expired: 'Expired undecided' };
  const isRejected = state.status === 'decided' && state.decision === 'reject';
  const outcome =
    state.status === 'decided'
      ? `${isRejected ? 'Rejected' : 'Allowed'} by ${state.by}${state.reason ? `: ${state.reason}` : ''}`
      : open[state.status];
  return (
    <div class={`action ${isRejected ? 'rejected' : state.status}`}>
      <span class="kind">{kind === 'command' ? 'run' : kind}</span>
      <Command>{subject}</Command>
      <small>
        <Text>{outcome}</Text>
      </small>
    </div>
  );
}
