import type { Environment } from '../core/environment.ts';
import type { Findings } from '../core/findings.ts';
import type { Patch, Task } from '../core/task.ts';
import type { Store } from '../store/store.ts';
import type { Lifecycle } from './lifecycle.ts';

/** Besides a `FailureError`, the reasons with which a run is aborted. */
export const CANCELLED = new Error('The task was cancelled.');
export const SHUTTING_DOWN = new Error('The daemon is stopping.');

/** `queued` is for work that goes on to land. */
export type Outcome = 'completed' | 'pending_review' | 'cancelled' | 'queued';

/** One execution of a task, as its runner sees it. */
export class Run<Of extends Task = Task> {
  constructor(
    readonly id: string,
    readonly spec: Of['spec'],
    readonly env: Environment,
    readonly signal: AbortSignal,
    private readonly store: Store,
    private readonly lifecycle: Lifecycle,
  ) {}

  /** As it is stored now. */
  get task(): Of {
    // A task never changes its kind.
    return this.store.tasks.get(this.id) as Of;
  }

  get prompt(): string {
    return this.store.tasks.textsOf(this.id).prompt;
  }

  withSpec(spec: Of['spec']): Run<Of> {
    return new Run(this.id, spec, this.env, this.signal, this.store, this.lifecycle);
  }

  update(patch: Patch<Of>): void {
    this.store.tasks.update(this.id, patch);
  }

  advance(progress: Partial<Of['progress']>): void {
    this.store.tasks.advance(this.id, progress);
  }

  found(patch: Findings): void {
    this.store.tasks.update(this.id, { findings: { ...this.task.findings, ...patch } });
  }

  /** For the log. */
  note(text: string): void {
    this.store.events.append({ taskId: this.id }, { type: 'note', text });
  }

  /** For the log and the report. */
  remark(text: string): void {
    this.store.commit(() => {
      this.note(text);
      this.found({ notes: [...new Set([...(this.task.findings.notes ?? []), text])] });
    });
  }

  /** For the log, the report, and each reply until then. */
  warn(text: string): void {
    const { warnings = [] } = this.task.findings;
    if (warnings.includes(text)) return;
    this.store.commit(() => {
      this.note(text);
      this.found({ warnings: [...warnings, text] });
    });
  }

  setBlocked(isBlocked: boolean, question?: string): void {
    this.lifecycle.setBlocked(this.id, isBlocked, question);
  }
}
