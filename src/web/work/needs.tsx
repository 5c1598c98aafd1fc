import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { describeVerdict } from '../../core/evidence.ts';
import type { Needs, TaskRow } from '../../http/replies.ts';
import { post } from '../api.ts';
import { inFolder } from '../format.ts';
import type { Live } from '../live.ts';
import { linkTo } from '../navigation.ts';
import { type Action, ActionButton, Outcome, Reply, useAction } from '../parts/actions.tsx';
import { Diff, TaskDiff } from '../parts/diff.tsx';
import { Badge, Loaded } from '../parts/states.tsx';
import { Command, Prose, Text } from '../parts/text.tsx';

const ACTION_TITLES = {
  command: 'Run a command',
  edit: 'Edit files',
  read: 'Read files',
  fetch: 'Fetch a page',
  other: 'Use a tool',
};

const CARD_LINES = 20;

interface Positioned {
  /** Changes when the card moves. */
  position: string;
}

export function countOf(needs: Needs | undefined): number {
  return needs ? needs.approvals.length + needs.tasks.length + needs.sessions.length : 0;
}

export function NeedsYou({ live }: { live: Live<Needs> }) {
  const count = countOf(live.data);
  return (
    <section class="needs" aria-labelledby="needs-you">
      <h2 id="needs-you" aria-live="polite">
        Needs you {count > 0 && <span class="count">{count}</span>}
      </h2>
      <Loaded live={live}>
        {(needs) =>
          count > 0 ? (
            <NeedCards needs={needs} />
          ) : (
            <p class="clear">Nothing waits for you. Approvals, questions and reviews show here.</p>
          )
        }
      </Loaded>
    </section>
  );
}

/** All of them, or `only` those of one task or session. */
export function NeedCards({ needs, only }: { needs: Needs; only?: string }) {
  const isShown = (...ids: (string | null | undefined)[]) => only === undefined || ids.includes(only);
  const approvals = needs.approvals.filter(({ taskId, sessionId }) => isShown(taskId, sessionId));
  const sessions = needs.sessions.filter(({ id }) => isShown(id));
  const tasks = needs.tasks.filter(({ id, flowId }) => isShown(id, flowId));
  const ids = [...approvals, ...sessions, ...tasks].map(({ id }) => id);
  const positionOf = (id: string) => ids.slice(0, ids.indexOf(id)).join();
  return (
    <>
      {approvals.map((approval) => (
        <ApprovalCard key={approval.id} approval={approval} position={positionOf(approval.id)} />
      ))}
      {sessions.map(({ id, title, agent, question }) => (
        <QuestionCard
          key={id}
          {...{ title, agent, question }}
          href={linkTo({ sessionId: id })}
          path={`/api/sessions/${id}/respond`}
        />
      ))}
      {tasks.map(({ question, ...task }) =>
        task.state === 'pending_review' ? (
          <ReviewCard key={task.id} task={task} position={positionOf(task.id)} />
        ) : (
          <QuestionCard
            key={task.id}
            title={task.name}
            agent={task.agent}
            question={question}
            href={linkTo({ taskId: task.id })}
            path={task.actions.includes('answer') ? `/api/tasks/${task.id}/answer` : undefined}
          />
        ),
      )}
    </>
  );
}

function ApprovalCard({ approval, position }: Positioned & { approval: Needs['approvals'][number] }) {
  const { id, kind, command, url, paths, detail, diff, cwd, verdict, reason, title, agent, machine } = approval;
  const action = useAction(position);
  const [isRejecting, setRejecting] = useState(false);
  const decide = (decision: string, reason?: string) => post(`/api/approvals/${id}`, { decision, reason });
  const subject = command ?? url ?? detail ?? paths?.map((path) => inFolder(path, cwd)).join('\n') ?? '';
  return (
    <Card
      kind={approval.checkChange ? 'Changed check' : ACTION_TITLES[kind]}
      href={linkTo(approval)}
      {...{ title, agent, action }}
    >
      {diff ? <Diff patch={diff} paths={subject} firstLines={CARD_LINES} /> : <Command>{subject}</Command>}
      <dl class="grounds">
        <dt>In</dt>
        <dd>
          <Text>{machine ? `${cwd} on ${machine}` : cwd}</Text>
        </dd>
        <dt>{approval.checkChange ? 'Why' : 'Policy'}</dt>
        <dd>
          {!approval.checkChange && <b class={verdict}>{verdict}</b>} <Text>{reason}</Text>
        </dd>
      </dl>
      {isRejecting ? (
        <Reply
          action={action}
          send={(why) => decide('reject', why)}
          label="Why? The agent reads this."
          button="Reject"
          look="danger"
          isOptional
          onCancel={() => setRejecting(false)}
        />
      ) : (
        <div class="buttons">
          <ActionButton action={action} work={() => decide('allow_once')} look="primary">
            Allow
          </ActionButton>
          {!approval.checkChange && (
            <ActionButton action={action} work={() => decide('allow_session')}>
              Allow for session
            </ActionButton>
          )}
          <button type="button" class="danger" onClick={() => setRejecting(true)}>
            Reject…
          </button>
        </div>
      )}
    </Card>
  );
}

/** With no `path` it takes no answer: a pilot's dialog is answered in its own terminal. */
function QuestionCard({ question, path, ...about }: About & { question: string | null; path?: string }) {
  const action = useAction();
  return (
    <Card kind="Question" action={action} {...about}>
      <Prose>{question ?? ''}</Prose>
      {path && (
        <Reply action={action} send={(message) => post(path, { message })} label="Your answer" button="Answer" />
      )}
    </Card>
  );
}

function ReviewCard({
  task: { id, name, agent, verified, evidence, checkWeakened },
  position,
}: Positioned & { task: TaskRow }) {
  const action = useAction(position);
  const [isRejecting, setRejecting] = useState(false);
  return (
    <Card kind="Review" title={name} href={linkTo({ taskId: id })} {...{ agent, action }}>
      <TaskDiff id={id} firstLines={CARD_LINES} />
      {evidence && <p class="notice">{describeVerdict(verified, evidence)}</p>}
      {isRejecting ? (
        <Reply
          action={action}
          send={(message) => post(`/api/tasks/${id}/reject`, { message })}
          label="What has to change?"
          button="Send back"
          onCancel={() => setRejecting(false)}
        />
      ) : (
        <div class="buttons">
          <ActionButton action={action} work={() => post(`/api/tasks/${id}/accept`)} look="primary">
            Accept
          </ActionButton>
          <button type="button" onClick={() => setRejecting(true)}>
            Send back…
          </button>
          <Badge tone={verified ? 'good' : checkWeakened ? 'bad' : 'idle'}>
            {verified ? 'Check passed' : checkWeakened ? 'Check weakened' : 'No check ran'}
          </Badge>
        </div>
      )}
    </Card>
  );
}

interface About {
  title: string;
  agent: string | null;
  href: string;
}

function Card({
  kind,
  title,
  agent,
  href,
  action,
  children,
}: About & { kind: string; action: Action; children: ComponentChildren }) {
  return (
    <article class="card" aria-label={kind}>
      <header>
        <h3>{kind}</h3>
        <a href={href}>
          <Text>{title}</Text>
        </a>
        <span class="quiet">{agent}</span>
      </header>
      {children}
      <Outcome of={action} />
    </article>
  );
}
