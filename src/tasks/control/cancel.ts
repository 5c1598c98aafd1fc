import { refuseIf } from '../../core/errors.ts';
import type { Task } from '../../core/task.ts';
import { isChain } from '../../core/task.ts';
import { hasEnded, isActive } from '../../core/task-status.ts';
import { repairsOf } from '../../store/steps.ts';
import { removeLeftovers } from '../landing/leftovers.ts';
import { CANCELLED } from '../run.ts';
import type { Services } from '../services.ts';
import { withTaskLock } from './locking.ts';

/** A chain's running step is left to finish; a second cancel stops that too. Gives what the caller should know. */
export async function cancelTask(
  asked: Task,
  services: Pick<Services, 'store' | 'lifecycle' | 'scheduler'>,
): Promise<string | undefined> {
  const env = services.scheduler.environmentOf(asked.id);
  // The lock is given up before the stop is awaited: a flow that stops needs it for its steps.
  const { stopped, notice } = await withTaskLock(asked, services, (task) => beginCancel(task, services));
  await stopped;
  // A landing that waited to go on after a restart has no run to clear up after it.
  if (env && asked.progress.landing) {
    await withTaskLock(asked, services, async (task) => {
      if (task.status === 'cancelled') await removeLeftovers(task, env, services.store);
    });
  }
  return notice;
}

export function cancelRefusal({ id, status }: Task): string | undefined {
  if (!hasEnded(status) || status === 'cancelled') return undefined;
  return `Task ${id} has already ended as ${status}, so there is nothing to cancel.`;
}

function beginCancel(
  task: Task,
  services: Pick<Services, 'store' | 'lifecycle' | 'scheduler'>,
): { stopped?: Promise<void>; notice?: string } {
  const { store, lifecycle } = services;
  refuseIf(cancelRefusal(task));
  if (task.status === 'cancelled') return {};
  if (task.status === 'pending_review') {
    lifecycle.move(task.id, 'cancelled', { error: undefined });
    return {};
  }
  const steps = isChain(task) && !task.progress.skipsRemainingSteps ? store.tasks.stepsOf(task.id) : [];
  const running = steps.find(({ status }) => isActive(status));
  if (!running) return { stopped: stopTasks([task], CANCELLED, services) };
  store.commit(() => {
    store.tasks.advance(task.id, { skipsRemainingSteps: true });
    cancelWaiting(steps, services);
  });
  return {
    notice: `The running step "${running.name}" is left to finish, and the rest are skipped. Cancel again to stop it now.`,
  };
}

/** Resolves once the tasks have ended and their processes are gone. */
export async function stopTasks(
  tasks: Task[],
  reason: Error,
  services: Pick<Services, 'store' | 'lifecycle' | 'scheduler'>,
): Promise<void> {
  cancelWaiting(tasks, services);
  await Promise.all(tasks.map(({ id }) => services.scheduler.stop(id, reason)));
  // A run that was just ending may have gone back to the queue, or on to review.
  cancelWaiting(tasks, services);
  // After a restart, a repair can be at work while its task is still queued.
  const repairs = tasks.flatMap((task) => repairsOf(task, services.store)).filter(({ status }) => isActive(status));
  if (repairs.length > 0) await stopTasks(repairs, reason, services);
  // One in review may be being accepted, and is then left to complete.
  for (const task of tasks.filter(({ id }) => services.store.tasks.get(id).status === 'pending_review')) {
    await withTaskLock(task, services, ({ id, status }) => {
      if (!hasEnded(status) && !isActive(status)) services.lifecycle.move(id, 'cancelled', { error: undefined });
    });
  }
}

/** Work that a child submitted ends with that child. */
export function endOwnedTasksWithOwner(services: Pick<Services, 'store' | 'lifecycle' | 'scheduler'>): void {
  services.store.events.subscribe((event) => {
    const isOver = event.type === 'session_state' && (event.status === 'closed' || event.status === 'failed');
    if (isOver && event.sessionId) void stopTasks(services.store.tasks.ownedBy(event.sessionId), CANCELLED, services);
  });
}

/** Last first, so that a later step is cancelled before the end of an earlier one can fail it. */
function cancelWaiting(tasks: Task[], { store, lifecycle }: Pick<Services, 'store' | 'lifecycle'>): void {
  for (const { id } of tasks.toReversed()) {
    const { status } = store.tasks.get(id);
    if (status === 'pending' || status === 'queued') lifecycle.move(id, 'cancelled', { error: undefined });
  }
}
