import type { AgentProgress, AgentSpec, ChildFields } from './agent-task.ts';
import type { Evidence } from './evidence.ts';
import type { Failure } from './failure.ts';
import type { Findings } from './findings.ts';
import type { FlowProgress, FlowSpec } from './flow-task.ts';
import type { CombiningProgress, PullRequest } from './landing.ts';
import type { MachineLoad } from './machine.ts';
import type { Guest, RemoteProgress, RemoteSpec } from './remote.ts';
import type { TaskStatus } from './task-status.ts';
import type { CommandProgress, CommandSpec, PilotProgress, PilotSpec } from './terminal.ts';
import type { Usage } from './usage.ts';
import type { Worktree } from './workspace.ts';

export const PRIORITIES = ['urgent', 'high', 'normal', 'low'] as const;

export type Priority = (typeof PRIORITIES)[number];

interface Execution {
  attempt: number;
  startedAt: number;
  endedAt?: number;
  status?: TaskStatus;
  error?: Failure;
}

/** What every kind of task has. Its prompt and result can be large, and are stored apart. */
export interface TaskFields {
  id: string;
  name: string;
  /** The start of the prompt. */
  title: string;
  description?: string;
  status: TaskStatus;
  cwd: string;
  project: string;
  priority: Priority;
  tags: string[];
  /** Show a desktop notice when it ends or needs someone. */
  notifies?: boolean;
  dependsOn: string[];
  /** Queued, but a dependency has not completed yet. */
  awaitsDependencies?: boolean;
  takesSlot: boolean;
  /** Tasks with the same key run one at a time: those that write in one checkout, or pilot one pane. */
  lockKey?: string;
  /** The flow that it is a step of, or the task that it repairs. */
  flowId?: string;
  /** It resolves a conflict, or mends a red check, in combined work. It is not a step. */
  isRepair?: boolean;
  repairIds?: string[];
  pullRequest?: PullRequest;
  /** Shared by tasks that were submitted together. */
  batchId?: string;
  /** The session whose child submitted it. */
  ownerId?: string;
  depth: number;
  maxBudgetUsd?: number;
  timeoutSeconds?: number;
  maxRetries: number;
  retries: number;
  executions: Execution[];
  rounds: number;
  verified: boolean;
  question?: string;
  findings: Findings;
  error?: Failure;
  usage: Usage;
  dispatchLoad?: MachineLoad;
  endLoad?: MachineLoad;
  /** The task that last finished in the project before this one started, and how long before. */
  previous?: { taskId: string; gapMs: number };
  createdAt: number;
  queuedAt?: number;
  startedAt?: number;
  endedAt?: number;
}

/** Where any task's run stands. Progress is stored after each step, so that a restart goes on from there. */
interface RunProgress extends CombiningProgress {
  /** Put back in the queue in the middle of its work, so it goes first. */
  isResuming?: boolean;
  /** Its run was cancelled. Should the daemon die before that is settled, the next one only clears up. */
  isCancelled?: boolean;
  /** Its logs and snapshots have been removed. */
  isExpired?: boolean;
}

/** What each kind of task has of its own. */
interface Kinds {
  agent: { spec: AgentSpec; progress: AgentProgress; slot?: string; guest?: Guest } & ChildFields;
  /** An agent's task that runs on another machine. To callers, its kind is `agent` too. */
  remote: { spec: RemoteSpec; progress: RemoteProgress; machine?: string } & ChildFields;
  flow: { spec: FlowSpec; progress: FlowProgress; worktree?: Worktree };
  command: { spec: CommandSpec; progress: CommandProgress; exitCode?: number };
  pilot: { spec: PilotSpec; progress: PilotProgress };
}

export type TaskKindName = keyof Kinds;

type KeyOfAny<Union> = Union extends unknown ? keyof Union : never;

/** The fields of the other members of `Union` read as undefined, and cannot be set. */
type Only<Member, Union> = Member & { [Key in Exclude<KeyOfAny<Union>, keyof Member>]?: undefined };

export type TaskOf<Kind extends TaskKindName> = Kind extends unknown
  ? TaskFields &
      Omit<Only<Kinds[Kind], Kinds[TaskKindName]>, 'progress'> & {
        kind: Kind;
        progress: RunProgress & Only<Kinds[Kind]['progress'], Kinds[TaskKindName]['progress']>;
      }
  : never;

export type Task = TaskOf<TaskKindName>;
export type AgentTask = TaskOf<'agent'>;
export type RemoteTask = TaskOf<'remote'>;
/** A task that a child works on, here or on another machine. */
export type ChildTask = AgentTask | RemoteTask;
export type FlowTask = TaskOf<'flow'>;
export type CommandTask = TaskOf<'command'>;
export type PilotTask = TaskOf<'pilot'>;

/** A change to a task of one kind. Only the lifecycle changes its status. */
export type Patch<Of extends Task = Task> = Of extends unknown ? Partial<Omit<Of, 'status' | 'kind'>> : never;

export function hasChild(task: Task): task is ChildTask {
  return task.spec.kind === 'agent';
}

export function isChain(task: Task | undefined): task is FlowTask {
  return task?.spec.kind === 'flow' && task.spec.route === 'chain';
}

export function patched<Of extends Task>(task: Of, patch: Patch): Of {
  return { ...task, ...patch };
}

export function withProgress<Of extends Task>(task: Of, progress: Partial<Of['progress']>): Of {
  return { ...task, progress: { ...task.progress, ...progress } };
}

/** What stands behind a task's end. A green check of an attempt that went on to fail shows nothing. */
export function verdictOf({ status, verified, findings }: Task): { verified: boolean; evidence?: Evidence } {
  const isGreen = status === 'completed' || status === 'pending_review';
  return isGreen ? { verified, evidence: findings.evidence } : { verified: false };
}

/** The check passes only with changes to it that nobody allowed. */
export function restsOnWeakenedCheck({ verified, findings }: Task): boolean {
  return !verified && findings.evidence === 'check_changed';
}

/** The folder that the task works in. */
export function folderOf(task: Task): string {
  return task.worktree?.cwd ?? task.cwd;
}

const HEAD_START_MINUTES: Record<Priority, number> = { urgent: 120, high: 30, normal: 0, low: -30 };

/** Lowest runs first. Priority is a head start and not a class, so whatever waits long enough runs. */
export function rankOf(task: Task): number | undefined {
  if (task.status !== 'queued' || task.awaitsDependencies) return undefined;
  if (task.progress.isResuming) return 0;
  return (task.queuedAt ?? task.createdAt) - HEAD_START_MINUTES[task.priority] * 60_000;
}
