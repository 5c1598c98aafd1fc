import type { Environment } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import type { Task } from '../../core/task.ts';
import type { Services } from '../services.ts';
/** Queues a task that was stored as pending. */
export function startTask(
  task: Task,
  env: Environment,
  { store, lifecycle, scheduler }: Pick<Services, 'store' | 'lifecycle' | 'scheduler'>,
): void {
  if (task.status !== 'pending' || task.flowId) {
    const why =
      task.status === 'pending'
        ? `is a step. Start its flow, ${task.flowId}`
        : `is ${task.status}. Only a pending task can be started`;
    throw new LegateError('wrong_state', `Task ${task.id} ${why}.`);
  }
  // What it waits for would otherwise never run.
  const wanted = new Set([task.id]);
  store.commit(() => {
    for (const id of wanted) {
      const { status, dependsOn, flowId } = store.tasks.get(id);
      if (status !== 'pending' || flowId) continue;
      scheduler.setEnvironment(id, env);
      lifecycle.queue(id);
      for (const needed of dependsOn) wanted.add(needed);
    }
  });
}
