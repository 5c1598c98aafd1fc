import type { ComponentChildren } from 'preact';
import type { SessionStatus } from '../../core/session.ts';
import type { TaskStatus } from '../../core/task-status.ts';
import { connection, type Live } from '../live.ts';
import { Text } from './text.tsx';

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'idle';

const STATES: Record<TaskStatus | SessionStatus, [label: string, Tone]> = {
  pending: ['Held', 'idle'],
  queued: ['Queued', 'idle'],
  running: ['Running', 'busy'],
  blocked: ['Needs you', 'warn'],
  awaiting_approval: ['Needs you', 'warn'],
  pending_review: ['In review', 'warn'],
  completed: ['Completed', 'good'],
  failed: ['Failed', 'bad'],
  timed_out: ['Timed out', 'bad'],
  budget_exceeded: ['Over budget', 'bad'],
  cancelled: ['Cancelled', 'idle'],
  idle: ['Idle', 'idle'],
  closed: ['Closed', 'idle'],
};

interface StateProps {
  state: TaskStatus | SessionStatus;
  verified?: boolean;
  checkWeakened?: boolean;
  outOfNudges?: boolean;
}

export function State({ state, verified, checkWeakened, outOfNudges }: StateProps) {
  if (outOfNudges) return <Badge tone="warn">Out of nudges</Badge>;
  if (state === 'completed' && checkWeakened) return <Badge tone="bad">Check weakened</Badge>;
  const [label, tone] = STATES[state];
  return <Badge tone={tone}>{verified && state === 'completed' ? 'Verified' : label}</Badge>;
}

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }) {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <h3>{title}</h3>
      {children}
    </div>
  );
}

export function Problem({ children, retry }: { children: string; retry?: () => void }) {
  return (
    <p class="problem" role="alert">
      <Text>{children}</Text>
      {retry && (
        <button type="button" onClick={retry}>
          Try again
        </button>
      )}
    </p>
  );
}

/** What is being loaded: a placeholder first, then the data, which stays if a later load fails. */
export function Loaded<Data>({ live, children }: { live: Live<Data>; children: (data: Data) => ComponentChildren }) {
  const { data, error, reload } = live;
  const link = connection.use();
  // The banner has said why, and the load is made again when the connection is back.
  const isExplained = link === 'lost' || link === 'stopped';
  const placeholder = isExplained ? (
    <p class="clear">This shows when the page is live again.</p>
  ) : (
    !error && <div class="loading" role="progressbar" aria-label="Loading" />
  );
  return (
    <>
      {error && !isExplained && <Problem retry={reload}>{error}</Problem>}
      {data !== undefined ? children(data) : placeholder}
    </>
  );
}
