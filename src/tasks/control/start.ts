import type { Environment } from '../../core/environment.ts';
import { refuseIf } from '../../core/errors.ts';
import type { Task } from '../../core/task.ts';
import type { Services } from '../services.ts';

/** Queues a task that was stored as pending. */
export function startTask(
  task: Task,
  env: Environment,
  { store, lifecycle, scheduler }: Pick<Services, 'store' | 'lifecycle' | 'scheduler'>,
): void {
  refuseIf(startRefusal(task));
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

export function startRefusal({ id, status, flowId }: Task): string | undefined {
  if (status !== 'pending') return `Task ${id} is ${status}. Only a pending task can be started.`;
  return flowId && `Task ${id} is a step. Start its flow, ${flowId}.`;
}
