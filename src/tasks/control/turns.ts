import { LegateError } from '../../core/errors.ts';
import type { Task } from '../../core/task.ts';
import { isActive } from '../../core/task-status.ts';
import { inLine } from '../../workspace/turns.ts';
import { checkoutKeyOf } from '../drafts.ts';
import { lineageOf } from '../flow/steps.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';

/** A parent can send several actions at once. Those on one task or flow run in order, each on the state the last left. */
export function inOrder<Result>(
  task: Task,
  { store }: Services,
  action: (current: Task) => Result | Promise<Result>,
): Promise<Result> {
  const top = lineageOf(task, store).at(-1) ?? task;
  return inLine(`task ${top.id}`, async () => action(store.tasks.get(task.id)));
}

/** Writes in a checkout while no task does. A caller is refused if one is at work there; a flow's run waits for it. */
export async function inCheckout<Result>(
  folder: string,
  { store, scheduler }: Services,
  work: () => Promise<Result>,
  waiter?: Pick<Run, 'task' | 'signal'>,
): Promise<Result> {
  const key = checkoutKeyOf(folder);
  // A flow that a child submitted works within that child's turn.
  const ownerId = waiter?.task.ownerId;
  const isInTheWay = ({ turnKey, sessionId }: Task) => turnKey === key && !(ownerId && sessionId === ownerId);
  for (;;) {
    const turn = await inLine(`checkout ${key}`, async () => {
      const writer = [...store.tasks.withStatus('running'), ...store.tasks.withStatus('blocked')].find(isInTheWay);
      return writer ? { writerId: writer.id } : { result: await scheduler.withTurn(key, work) };
    });
    if (turn.writerId === undefined) return turn.result;
    const { writerId } = turn;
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
