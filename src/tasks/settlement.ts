import type { Config } from '../config/schema.ts';
import type { Environment } from '../core/environment.ts';
import type { Failure } from '../core/failure.ts';
import { isTransient } from '../core/failure.ts';
import type { Pause } from '../core/pause.ts';
import type { Patch, Task } from '../core/task.ts';
import { withProgress } from '../core/task.ts';
import type { TaskStatus } from '../core/task-status.ts';
import { statusAfter } from '../core/task-status.ts';
import type { SessionServices } from '../sessions/services.ts';
import type { Store } from '../store/store.ts';
import type { NeededText } from './missing-keys.ts';
/** What becomes of a task when a run of it is over. */
export interface Settlement {
  status: TaskStatus;
  patch: Patch;
  pause?: Pause;
}

/** What it takes to find out who else could do a task. */
export type Surroundings = Pick<SessionServices, 'home' | 'config' | 'store' | 'ledger'> & { env: Environment };

/** What the scheduler has to know of a kind of task. */
export interface RunRules<Of extends Task = Task> {
  /** Whether it calls a model, and so stops at a budget. */
  spends(task: Of): boolean;
  /** Its time limit is kept where it runs, and not by the scheduler. */
  keepsOwnTime: boolean;
  /** While it waits for a person, the next task with its lock key may start. */
  freesLockWhileBlocked?: boolean;
  /** Its run only watches work that has begun, so neither a budget nor a missing key keeps it from starting. */
  isUnderWayElsewhere?(task: Of): boolean;
  /** The stored texts that its run acts on, which have to be exact. */
  textsToSend(task: Of, store: Store): NeededText[];
  /** What becomes of one that was at work when the daemon died. */
  recover(task: Of): Settlement | 'still_running';
  settleFailure(task: Of, error: Failure, limits: Config['limits'], where: Surroundings): Settlement;
  /** Gives a queued one to another agent, where its own is paused. */
  chooseAgent?(task: Of, where: Surroundings): void;
}

/** Back in the queue, to go on from where it stood. */
export function requeued(task: Task, patch: Patch = {}): Settlement {
  const { progress } = withProgress(task, { isResuming: true });
  return { status: 'queued', patch: Object.assign({ error: undefined, progress }, patch) };
}

export function failedWith(error: Failure): Settlement {
  return { status: statusAfter(error), patch: { error } };
}

export function retryIfTransient(task: Task, error: Failure, limits: Config['limits']): Settlement {
  if (!isTransient(error) || task.retries >= task.maxRetries) return failedWith(error);
  const seconds = limits.retry_backoff_seconds * 2 ** task.retries;
  return {
    ...requeued(task, { error, retries: task.retries + 1 }),
    pause: { taskId: task.id, until: Date.now() + seconds * 1000 },
  };
}
