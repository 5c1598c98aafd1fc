import { LegateError } from '../../core/errors.ts';
import { withLock } from '../../core/locks.ts';
import type { Task } from '../../core/task.ts';
import { isActive } from '../../core/task-status.ts';
import { lineageOf } from '../../store/steps.ts';
import { checkoutKeyOf } from '../../workspace/repository.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';

/** A parent can send several actions at once. Those on one task or flow run in order, each on the state the last left. */
export function withTaskLock<Result>(
  task: Task,
  { store }: Pick<Services, 'store'>,
  action: (current: Task) => Result | Promise<Result>,
): Promise<Result> {
  const top = lineageOf(task, store).at(-1) ?? task;
  return withLock('task', top.id, async () => action(store.tasks.get(task.id)));
}

/** Writes in a checkout while no task does. A caller is refused if one is at work there; a flow's run waits for it. */
export async function withCheckoutLock<Result>(
  folder: string,
  { store, scheduler }: Pick<Services, 'store' | 'scheduler'>,
  work: () => Promise<Result>,
  waiter?: Pick<Run, 'task' | 'signal'>,
): Promise<Result> {
  const key = checkoutKeyOf(folder);
  // The child that submitted a flow is waiting for it, so that child's own task is not in the way.
  const ownerId = waiter?.task.ownerId;
  const isInTheWay = ({ lockKey, sessionId }: Task) => lockKey === key && !(ownerId && sessionId === ownerId);
  for (;;) {
    const attempt = await withLock('checkout', key, async () => {
      const writer = [...store.tasks.withStatus('running'), ...store.tasks.withStatus('blocked')].find(isInTheWay);
      return writer ? { writerId: writer.id } : { result: await work() };
    }).finally(() => scheduler.kick());
    if (attempt.writerId === undefined) return attempt.result;
    const { writerId } = attempt;
    if (!waiter) {
      throw new LegateError('wrong_state', `Task ${writerId} is writing in ${key}. Try again when it has ended.`);
    }
    await store.events.until(() => !isActive(store.tasks.get(writerId).status), {
      ids: [writerId],
      signal: waiter.signal,
    });
    waiter.signal.throwIfAborted();
  }
}
