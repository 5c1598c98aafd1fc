import { refuseIf } from '../../core/errors.ts';
import type { Task } from '../../core/task.ts';
import { isActive } from '../../core/task-status.ts';
import type { Services } from '../services.ts';
import { pauseRefusal } from './rules.ts';

export const PAUSED = 'The pilot is paused.';

/** A paused pilot keeps its pane and its count, and types nothing. */
export function setPaused(
  task: Task,
  isPaused: boolean,
  { store, lifecycle }: Pick<Services, 'store' | 'lifecycle'>,
): undefined {
  refuseIf(pauseRefusal(task));
  const { id, status, progress } = task;
  if (isPaused === Boolean(progress.isPaused)) return;
  store.commit(() => {
    const question = isPaused ? PAUSED : undefined;
    const wanted = isPaused ? 'blocked' : 'running';
    store.tasks.update(id, { question });
    store.tasks.advance(id, { isPaused });
    store.events.append({ taskId: id }, { type: 'note', text: question ?? 'The pilot goes on.' });
    if (isActive(status) && status !== wanted) lifecycle.move(id, wanted, { question });
  });
}
