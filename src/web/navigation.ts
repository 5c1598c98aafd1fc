import { shared } from './shared.ts';

interface Page {
  view: 'work' | 'tasks' | 'sessions' | 'metrics';
  id?: string;
}

export const currentPage = shared(pageIn(location.hash));

addEventListener('hashchange', () => currentPage.set(pageIn(location.hash)));

/** Work that belongs to a task is shown with that task. */
export function linkTo({ taskId, sessionId }: { taskId?: string | null; sessionId?: string }): string {
  return taskId ? `#/tasks/${taskId}` : `#/sessions/${sessionId}`;
}

function pageIn(hash: string): Page {
  const [, view, id] = /^#\/(tasks|sessions)\/(\w+)$/.exec(hash) ?? [];
  if (view === 'tasks' || view === 'sessions') return { view, id };
  return { view: hash === '#/metrics' ? 'metrics' : 'work' };
}
