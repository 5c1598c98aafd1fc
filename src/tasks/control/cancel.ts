import { LegateError } from '../../core/errors.ts';
import type { Task } from '../../core/task.ts';
import { hasEnded, isActive } from '../../core/task-status.ts';
import { CANCELLED } from '../run.ts';
import type { Services } from '../services.ts';

/** A chain's running step is left to finish; a second cancel stops that too. Gives what the caller should know. */
export async function cancelTask(task: Task, services: Services): Promise<string | undefined> {
  const { store } = services;
  if (task.status === 'cancelled') return undefined;
  if (hasEnded(task.status)) {
    throw new LegateError(
      'wrong_state',
      `Task ${task.id} has already ended as ${task.status}, so there is nothing to cancel.`,
    );
  }
  const isChain = task.spec.kind === 'flow' && task.spec.route === 'chain';
  const steps = isChain && !task.progress.isCancelling ? store.tasks.stepsOf(task.id) : [];
  const running = steps.find(({ status }) => isActive(status));
  if (!running) {
    await stopTasks([task], CANCELLED, services);
    return undefined;
  }
  store.commit(() => {
    store.tasks.update(task.id, { progress: { ...task.progress, isCancelling: true } });
    cancelWaiting(steps, services);
  });
  return `The running step "${running.name}" is left to finish, and the rest are skipped. Cancel again to stop it now.`;
}

/** Resolves once the tasks have ended and their processes are gone. */
export async function stopTasks(tasks: Task[], reason: Error, services: Services): Promise<void> {
  cancelWaiting(tasks, services);
  await Promise.all(tasks.map(({ id }) => services.scheduler.stop(id, reason)));
  // A run that was just ending may have gone back to the queue, or on to review.
  cancelWaiting(tasks, services);
}

/** Work that a child submitted ends with that child. */
export function endOwnedTasksWithOwner(services: Services): void {
  services.store.events.subscribe((event) => {
    const isOver = event.type === 'session_state' && (event.status === 'closed' || event.status === 'failed');
    if (isOver && event.sessionId) void stopTasks(services.store.tasks.ownedBy(event.sessionId), CANCELLED, services);
  });
}

/** Last first, so that a later step is cancelled before the end of an earlier one can fail it. */
function cancelWaiting(tasks: Task[], { store, lifecycle }: Services): void {
  for (const { id } of tasks.toReversed()) {
    const { status } = store.tasks.get(id);
    if (!hasEnded(status) && !isActive(status)) lifecycle.move(id, 'cancelled', { error: undefined });
  }
}
