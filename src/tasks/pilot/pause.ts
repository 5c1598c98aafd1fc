import { LegateError } from '../../core/errors.ts';
import type { Task } from '../../core/task.ts';
import { hasEnded, isActive } from '../../core/task-status.ts';
import type { Services } from '../services.ts';

export const PAUSED = 'The pilot is paused.';

/** A paused pilot keeps its pane and its count, and types nothing. */
export function setPaused(
  { id, spec, status, progress }: Task,
  isPaused: boolean,
  { store, lifecycle }: Pick<Services, 'store' | 'lifecycle'>,
): undefined {
  if (spec.kind !== 'pilot' || hasEnded(status)) {
    const what = spec.kind === 'pilot' ? `has ended as ${status}` : 'is not a pilot';
    throw new LegateError('wrong_state', `Task ${id} ${what}. Only a live pilot can be paused or resumed.`);
  }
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
