import { shared } from './shared.ts';

export interface Place {
  view: 'work' | 'tasks' | 'sessions' | 'metrics';
  id?: string;
}

export const place = shared(placeIn(location.hash));

addEventListener('hashchange', () => place.set(placeIn(location.hash)));

/** Work that belongs to a task is shown with that task. */
export function linkTo({ taskId, sessionId }: { taskId?: string | null; sessionId?: string }): string {
  return taskId ? `#/tasks/${taskId}` : `#/sessions/${sessionId}`;
}

function placeIn(hash: string): Place {
  const [, view, id] = /^#\/(tasks|sessions)\/(\w+)$/.exec(hash) ?? [];
  if (view === 'tasks' || view === 'sessions') return { view, id };
  return { view: hash === '#/metrics' ? 'metrics' : 'work' };
}
