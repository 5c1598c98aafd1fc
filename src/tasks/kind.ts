import type { Task } from '../core/task.ts';
import type { CountedProgress } from '../core/task-summary.ts';
import type { TmuxSession } from '../core/terminal.ts';
import type { TaskReader } from '../store/steps.ts';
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
  /** What the view of a task shows of its spec. */
  settings(task: Of): ShownSettings;
  /** How far one at work has come, where the kind knows better than `byTime`, the comparison with the usual time. */
  countProgress?(task: Of, byTime: CountedProgress | undefined, store: TaskReader): CountedProgress | undefined;
  /** Where one that runs in a terminal can be watched. */
  terminal?(task: Of): Terminal;
  /** A reason of its own not to run again. */
  retryRefusal?(task: Of, store: TaskReader): string | undefined;
  /** For a kind that can be paused: which of the two would change it now. */
  pauseAction?(task: Of): 'pause' | 'resume' | undefined;
}

export interface ShownSettings {
  agent?: string;
  model?: string;
  route?: string;
  verify?: string;
  maxRounds?: number;
  asksUser?: boolean;
}

interface Terminal {
  tmux?: TmuxSession;
  log?: string;
  /** Why nobody can attach now. It follows the words "Task ID". */
  whyNoAttach?: string;
}
