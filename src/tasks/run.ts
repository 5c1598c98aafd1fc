import type { Environment } from '../core/environment.ts';
import type { Findings, Progress, Task, TaskSpec } from '../core/task.ts';
import type { Store } from '../store/store.ts';
import type { Lifecycle } from './lifecycle.ts';

/** Besides a `FailureError`, the reasons with which a run is aborted. */
export const CANCELLED = new Error('The task was cancelled.');
export const SHUTTING_DOWN = new Error('The daemon is stopping.');

export type Outcome = 'completed' | 'pending_review' | 'cancelled';

/**
 * Does one kind of task, going on from its stored progress. A bad end is thrown as a `FailureError`.
 * When `run.signal` aborts, it ends its processes and throws. It sets no end status itself.
 */
export type Runner = (run: Run) => Promise<Outcome>;

/** One execution of a task, as its runner sees it. */
export class Run<Spec extends TaskSpec = TaskSpec> {
  constructor(
    readonly id: string,
    readonly spec: Spec,
    readonly env: Environment,
    readonly signal: AbortSignal,
    private readonly store: Store,
    private readonly lifecycle: Lifecycle,
  ) {}

  /** As it is stored now. */
  get task(): Task {
    return this.store.tasks.get(this.id);
  }

  get prompt(): string {
    return this.store.tasks.textsOf(this.id).prompt;
  }

  isKind<Kind extends TaskSpec['kind']>(kind: Kind): this is Run<Extract<TaskSpec, { kind: Kind }>> {
    return this.spec.kind === kind;
  }

  withSpec<Other extends TaskSpec>(spec: Other): Run<Other> {
    return new Run(this.id, spec, this.env, this.signal, this.store, this.lifecycle);
  }

  update(patch: Partial<Omit<Task, 'status'>>): void {
    this.store.tasks.update(this.id, patch);
  }

  advance(patch: Progress): void {
    this.update({ progress: { ...this.task.progress, ...patch } });
  }

  found(patch: Findings): void {
    this.update({ findings: { ...this.task.findings, ...patch } });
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
