import type { WorktreeProgress } from './agent-task.ts';
import type { Evidence } from './evidence.ts';
import type { Failure } from './failure.ts';
import type { LandMode } from './landing.ts';
import type { PauseView } from './pause.ts';
import type { Priority } from './task.ts';
import type { TaskStatus } from './task-status.ts';

// The one view of a task. The daemon computes it, and the doors only fit, rename or print it.

export const TASK_ACTIONS = [
  'cancel',
  'retry',
  'answer',
  'accept',
  'reject',
  'merge',
  'land',
  'undo',
  'discard',
  'start',
  'pause',
  'resume',
] as const;

export type TaskAction = (typeof TASK_ACTIONS)[number];

/** Those that take several tasks at once. */
export const MANY_ACTIONS = ['cancel', 'retry', 'discard'] as const satisfies TaskAction[];

export interface TaskSummary {
  task_id: string;
  name: string;
  /** The start of the prompt. */
  title: string;
  kind: string;
  status: TaskStatus;
  /** Those that it allows now, and that would change something. */
  actions: TaskAction[];
  agent?: string;
  model?: string;
  route?: string;
  machine?: string;
  session_id?: string;
  flow_id?: string;
  project: string;
  cwd: string;
  tags: string[];
  rounds: number;
  verified: boolean;
  evidence?: Evidence;
  /** Its check passes only with changes to the check that nobody allowed. */
  check_weakened?: true;
  /** Whether its commands and checks, or those of all its steps, run in the sandbox. */
  confined?: boolean;
  /** False while its work, or a step's, waits in a worktree. Missing if it had none, or the work was thrown away. */
  merged?: boolean;
  /** Where its result waits to be merged. Of a race, the winner's. */
  worktree?: WorktreeLocation;
  /** The one that was made for it, also once that is gone. */
  own_worktree?: WorktreeLocation;
  /** While it lands, or failed to: how, and on which branch. */
  landing?: { mode: LandMode; branch: string };
  pr_url?: string;
  question?: string;
  /** The task itself, or the first step at any depth, that waits for review. */
  review_task_id?: string;
  ask_user?: true;
  stalled?: boolean;
  /** For how long its child has given no sign of life. */
  silent_seconds?: number;
  /** A pilot that ended at `max_continue`, with the work perhaps not done. */
  out_of_nudges?: true;
  /** Why its child is trying the model server again. */
  retrying?: string;
  /** It, or a step, waits out a usage limit or an outage. */
  paused?: PauseView;
  exit_code?: number;
  error?: string;
  error_kind?: Failure['kind'];
  usage: { input_tokens: number; output_tokens: number; cost_usd: number | null };
  dispatched_at: string;
  started_at?: string;
  ended_at?: string;
  /** Time in executions, so far. */
  duration_ms?: number;
  dispatch_load?: LoadView;
  end_load?: LoadView;
  previous?: { task_id: string; gap_ms: number };
  /** Its logs and snapshots have been removed. */
  expired?: boolean;
}

/** What is too long, or too slow to find, for a list. */
export interface TaskDetail extends TaskSummary {
  prompt: string;
  result: string;
  /** The answer that fits its `output_schema`. */
  output?: unknown;
  report?: string;
  priority: Priority;
  queue_position?: number;
  depends_on: string[];
  verify?: string;
  max_rounds?: number;
  timeout_seconds?: number;
  max_budget_usd?: number;
  retries: number;
  max_retries: number;
  disposal?: WorktreeProgress['disposal'];
  /** It, or a step at any depth, changed files that were not restored. */
  has_changes: boolean;
  attempts: number;
  executions: ExecutionView[];
  steps: TaskSummary[];
  /** The steps of its steps, at any depth. Each names its flow in `flow_id`. */
  substeps: TaskSummary[];
}

interface ExecutionView {
  attempt: number;
  status: TaskStatus;
  started_at: string;
  ended_at?: string;
  error?: string;
  log: string;
}

interface WorktreeLocation {
  path: string;
  branch: string;
}

interface CapacityView {
  used_bytes: number;
  total_bytes: number;
}

export interface LoadView {
  load_averages?: number[];
  cores: number;
  memory: CapacityView;
  disk?: CapacityView;
}

/** How far a task has come, by what can be counted. */
export interface CountedProgress {
  basis: 'steps' | 'rounds' | 'median_ms';
  done: number;
  total: number;
}
