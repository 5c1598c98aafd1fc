import type { Task } from '../core/task.ts';
import type { Store } from '../store/store.ts';
import type { Draft, Drafting, DraftTree } from './drafts.ts';
import type { Line } from './report-lines.ts';
import type { Outcome, Run } from './run.ts';
import type { Services } from './services.ts';
import type { RunRules } from './settlement.ts';
/** All that one kind of task does in its own way. `kinds.ts` lists them. */
export interface TaskKind<Of extends Task, Input = never> extends RunRules<Of> {
  /** Checks a call, and makes its task without storing it. */
  draft(input: Input, drafting: Drafting): Draft | DraftTree | Promise<Draft>;
  /**
   * Does the work, going on from its stored progress. A bad end is thrown as a `FailureError`.
   * When `run.signal` aborts, it ends its processes and throws. It sets no end status itself.
   */
  run(run: Run<Of>, services: Services): Promise<Outcome>;
  /** What Legate saw comes first. A child's own words come last, so they can neither pass for it nor push it out. */
  report(task: Of, store: Store): Line[];
  /** What the caller should do now. Undefined where that is the same for every kind. */
  next(task: Of, store: Store): string | undefined;
  /** The part of its progress that a retry builds on. */
  keptOnRetry(task: Of, advice: string | undefined): Of['progress'];
}
