import type { Environment } from '../core/environment.ts';
import { describePause, type Pause, pauseViewOf } from '../core/pause.ts';
import type { Task } from '../core/task.ts';
import { pauseOf } from './pauses.ts';
import type { RunRules, Surroundings } from './settlement.ts';

/**
 * Gives each task that meets a long pause to its fallback, or else says in its log why it waits.
 * It follows events before any wait does, so no caller is told of a pause that a fallback gets around.
 */
export class PausedWork {
  /** The end of the pause that each waiting task's log has named. */
  private readonly noted = new Map<string, number>();
  private reviewedConfig?: string;

  constructor(
    private readonly services: Omit<Surroundings, 'env'>,
    private readonly rulesOf: (task: Task) => RunRules,
    private readonly environmentOf: (id: string) => Environment | undefined,
  ) {
    const { tasks, events } = services.store;
    events.subscribe((event) => {
      if (event.type !== 'task_state' || !event.taskId) return;
      this.noted.delete(event.taskId);
      if ((event.status !== 'queued' && event.status !== 'completed') || !this.hasLongPause()) return;
      const ready = event.status === 'queued' ? [tasks.get(event.taskId)] : tasks.dependantsOf(event.taskId);
      for (const task of ready) this.review(task);
    });
  }

  reviewAfter(changed: Pause[]): void {
    if (changed.some(({ isLong }) => isLong)) this.reviewAll();
  }

  /** A fallback that is put in the config also takes the tasks that wait already. */
  reviewAfterConfig(): void {
    if (!this.hasLongPause()) return;
    const config = JSON.stringify(this.services.config.orDefault());
    if (config === this.reviewedConfig) return;
    this.reviewedConfig = config;
    this.reviewAll();
  }

  private reviewAll(): void {
    const { store } = this.services;
    store.commit(() => {
      for (const task of store.tasks.withStatus('queued')) this.review(task);
    });
  }

  private review(task: Task): void {
    const { store, config } = this.services;
    const { id } = task;
    const env = this.environmentOf(id);
    if (task.status !== 'queued' || task.awaitsDependencies || !env) return;
    if (config.isUsable()) this.rulesOf(task).chooseAgent?.(task, { ...this.services, env });
    const pause = pauseOf(store.tasks.get(id), store.settings.get('pauses'));
    const view = pause?.isLong && pauseViewOf(pause);
    if (!view || this.noted.get(id) === pause.until) return;
    this.noted.set(id, pause.until);
    // The task that met the trouble has said so with its change of status.
    if (!task.error?.message.endsWith(view.reason))
      store.events.append({ taskId: id }, { type: 'note', text: describePause(view) });
  }

  private hasLongPause(): boolean {
    return this.services.store.settings.get('pauses').some(({ isLong }) => isLong);
  }
}
