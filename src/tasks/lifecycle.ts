import { LegateError } from '../core/errors.ts';
import type { Failure } from '../core/failure.ts';
import type { Patch, Task } from '../core/task.ts';
import { patched } from '../core/task.ts';
import { canMove, hasEnded, isActive, type TaskStatus } from '../core/task-status.ts';
import { previousOf, recordEnds } from '../metrics/measure.ts';
import { repairsOf } from '../store/steps.ts';
import type { Store } from '../store/store.ts';
import { machineLoad } from '../system/machine-load.ts';
import type { Draft } from './drafts.ts';

/** The only way that a task's status changes. Each move is checked, stamped and committed with its event. */
export class Lifecycle {
  constructor(private readonly store: Store) {}

  /** Stores all or none. A flow's steps stay pending until it starts, and so does everything when `isHeld`. */
  add(drafts: Draft[], isHeld = false): void {
    const { tasks, events } = this.store;
    this.store.commit(() => {
      const isFree = ({ flowId, dependsOn }: Task) => !isHeld && !flowId && dependsOn.length === 0;
      for (const { task, prompt } of drafts) {
        const stored: Task = isFree(task) ? { ...task, status: 'queued', queuedAt: task.createdAt } : task;
        tasks.insert({ dispatchLoad: machineLoad(task.cwd), ...stored }, prompt);
        events.append({ taskId: task.id }, { type: 'task_state', status: stored.status });
      }
      for (const { task } of drafts) if (!isHeld && !task.flowId && !isFree(task)) this.queue(task.id);
    });
  }

  /** Queues a task, or fails it if something that it depends on has already ended badly. */
  queue(id: string, patch: Patch = {}): void {
    this.store.commit(() => {
      const task = this.store.tasks.get(id);
      const needed = this.dependenciesOf(task);
      const awaitsDependencies = needed.some(({ status }) => status !== 'completed');
      this.move(id, 'queued', { queuedAt: Date.now(), error: undefined, ...patch, awaitsDependencies });
      const broken = needed.find(isBroken);
      if (broken) this.move(id, 'failed', { error: dependencyFailure(broken) });
    });
  }

  move(id: string, status: TaskStatus, patch: Patch = {}): void {
    this.store.commit(() => {
      const ended = [this.apply(this.store.tasks.get(id), status, patch)].filter((task) => hasEnded(task.status));
      // The list grows as a failure spreads to dependants of dependants.
      for (const task of ended) {
        // A step that lands by its own id does so after its flow.
        const steps = this.store.tasks.stepsOf(task.id).filter(({ progress }) => !progress.landing);
        for (const step of [...steps, ...repairsOf(task, this.store)].filter(isAtRest))
          ended.push(this.apply(step, 'cancelled', {}));
        for (const dependant of this.store.tasks.dependantsOf(task.id)) {
          if (dependant.status !== 'queued' || dependant.progress.landing) continue;
          if (isBroken(task)) ended.push(this.apply(dependant, 'failed', { error: dependencyFailure(task) }));
          else this.releaseIfReady(dependant);
        }
      }
      recordEnds(ended, this.store);
    });
  }

  /** Moves between `running` and `blocked`. */
  setBlocked(id: string, isBlocked: boolean, question?: string): void {
    const { tasks, events } = this.store;
    const task = tasks.get(id);
    const status = isBlocked ? 'blocked' : 'running';
    if (task.status !== status) this.move(id, status, { question });
    else if (task.question !== question) {
      this.store.commit(() => {
        tasks.update(id, { question });
        events.append({ taskId: id }, { type: 'task_state', status });
      });
    }
  }

  private apply(task: Task, status: TaskStatus, patch: Patch): Task {
    if (!canMove(task.status, status)) {
      throw new LegateError(
        'wrong_state',
        `Task ${task.id} is ${task.status} and cannot become ${status}. task_status or "legate status" shows where it stands.`,
      );
    }
    // A clock that was set back must not give a negative duration.
    const latest = task.executions.at(-1)?.startedAt ?? task.createdAt;
    const now = Math.max((isActive(task.status) && task.progress.exitedAt) || Date.now(), latest);
    const moved = {
      ...patched(task, { question: undefined, ...patch }),
      status,
      endedAt: hasEnded(status) ? now : undefined,
    };
    moved.endLoad = hasEnded(status) ? (patch.endLoad ?? machineLoad(task.cwd)) : undefined;
    if (isActive(status) && !isActive(task.status)) {
      if (task.executions.length === 0) moved.previous = previousOf(task, now, this.store);
      moved.startedAt ??= now;
      moved.executions = [...task.executions, { attempt: task.executions.length + 1, startedAt: now }];
    } else if (isActive(task.status) && !isActive(status)) {
      const end = { endedAt: now, status, error: moved.error };
      moved.executions = task.executions.map((execution) => (execution.endedAt ? execution : { ...execution, ...end }));
      moved.isStalled = undefined;
    }
    this.store.tasks.write(moved);
    this.store.events.append({ taskId: task.id }, { type: 'task_state', status, error: moved.error });
    return moved;
  }

  private releaseIfReady(task: Task): void {
    if (this.dependenciesOf(task).some(({ status }) => status !== 'completed')) return;
    this.store.tasks.update(task.id, { awaitsDependencies: false });
  }

  private dependenciesOf(task: Task): Task[] {
    return task.dependsOn.map((id) => this.store.tasks.get(id));
  }
}

function isAtRest({ status }: Task): boolean {
  return !hasEnded(status) && !isActive(status);
}

function isBroken({ status }: Task): boolean {
  return hasEnded(status) && status !== 'completed';
}

function dependencyFailure({ id, name, status }: Task): Failure {
  return {
    kind: 'dependency_failed',
    message: `Its dependency "${name}" (${id}) ended as ${status}. Retry that task, then this one.`,
  };
}
