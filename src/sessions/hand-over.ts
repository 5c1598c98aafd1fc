import type { LoggedEvent, Subject } from '../core/event.ts';
import { LIMITS } from '../core/limits.ts';
import { clip, oneLine } from '../core/text.ts';
import type { Store } from '../store/store.ts';

const MESSAGES = 10;
const ACTIONS = 30;
const SAYINGS = 5;
const ENTRY_BYTES = 1500;

export const CONTEXT_WAS_FULL = 'its context was full';

/**
 * What a new conversation has to know of the one before it. It is made from the log, since a child that is out of
 * context or allowance can write no summary.
 */
export function handOverOf(subject: Subject, why: string, { events }: Pick<Store, 'events'>): string {
  const latest = (type: LoggedEvent['type'], count: number) => events.latestOfType(subject, type, count);
  // A task's first message is its brief, which the new conversation gets whole.
  const first = subject.taskId ? undefined : events.after(subject, 0, 10).find(({ type }) => type === 'prompt');
  const isLater = (event: LoggedEvent) => event.seq !== first?.seq && !textOf(event).startsWith('# Goal\n');
  const talk = [...latest('prompt', MESSAGES), ...latest('question', SAYINGS), ...latest('text', SAYINGS)]
    .filter(isLater)
    .sort((a, b) => a.seq - b.seq)
    .map((event) => `${event.type === 'prompt' ? 'It was told' : 'It said'}: ${quoted(event, ENTRY_BYTES)}`);
  const actions = latest('approval', ACTIONS * 3)
    .flatMap(actionLine)
    .slice(-ACTIONS);
  return [
    `# Hand-over\nYou take over from an earlier conversation, which ended because ${why}. Its work is in the files, and its last action may not have run. Look at their state first, and do not redo what is done. What it was told still holds; what it said may be wrong.`,
    first && `The first message to it: ${quoted(first, LIMITS.eventTextBytes)}`,
    talk.length > 0 && `The latest messages, oldest first:\n${talk.join('\n')}`,
    actions.length > 0 && `Its latest actions:\n${actions.join('\n')}`,
  ]
    .filter(Boolean)
    .join('\n\n');
}

function actionLine(event: LoggedEvent): string[] {
  if (event.type !== 'approval' || event.state.status !== 'decided') return [];
  const { decision, reason } = event.state;
  const refusal = decision === 'reject' ? ` (rejected${reason ? `: ${oneLine(reason, 200)}` : ''})` : '';
  return [`- ${event.kind}: ${oneLine(event.subject, 200)}${refusal}`];
}

function quoted(event: LoggedEvent, maxBytes: number): string {
  return JSON.stringify(clip(textOf(event), maxBytes));
}

function textOf(event: LoggedEvent): string {
  return 'text' in event ? event.text : '';
}
