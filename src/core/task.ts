import type { Decision } from './action.ts';
import type { Evidence } from './evidence.ts';
import type { Failure } from './failure.ts';
import type { MachineLoad } from './machine.ts';
import type { Guest, RemoteProgress, RemoteTarget } from './remote.ts';
import type { Permissions } from './session.ts';
import type { TaskStatus } from './task-status.ts';
import type { CommandSpec, Launch, PilotProgress, PilotSpec } from './terminal.ts';
import type { Usage } from './usage.ts';
import type { FileChange, Snapshot, Worktree } from './workspace.ts';

export const PRIORITIES = ['urgent', 'high', 'normal', 'low'] as const;
export const AGENT_TYPES = ['general-purpose', 'explore', 'orchestrator'] as const;
export const REVIEWERS = ['model', 'parent', 'reject'] as const;

export type Priority = (typeof PRIORITIES)[number];

export interface AgentSpec {
  kind: 'agent';
  agent: string;
  model?: string;
  agentType: (typeof AGENT_TYPES)[number];
  permissions: Permissions;
  verify?: string;
  verifySeconds: number;
  skipsFirstCheck?: boolean;
  allowsTestChanges?: boolean;
  successCriteria?: string;
  maxRounds: number;
  reviewer: (typeof REVIEWERS)[number];
  worktree: boolean;
  commit: boolean;
  review: boolean;
  maxRejections: number;
  asksUser?: boolean;
  /** Set when it runs on another machine. */
  remote?: RemoteTarget;
}

export interface FlowSpec {
  kind: 'flow';
  /** `auto` until the router has chosen. */
  route: 'chain' | 'parallel' | 'single' | 'auto';
  pick?: 'first_verified';
  worktree: boolean;
  /** The call that an `auto` flow's steps are made from. */
  call?: Record<string, unknown>;
}

export type TaskSpec = AgentSpec | FlowSpec | CommandSpec | PilotSpec;

export interface CheckResult {
  passed: boolean;
  /** How it ended, such as "exited with code 1". */
  outcome: string;
  exitCode?: number;
  output: string;
  /** Such as "12 passed, 1 failed (jest)". Missing where no known test runner spoke. */
  tally?: string;
}

/** Where a task's work stands. Stored after each step, so that a restart goes on from here. */
export interface Progress {
  before?: Snapshot;
  after?: Snapshot;
  protectedFiles?: Record<string, string>;
  /** The last execution left every protected file as it was. */
  isProtectedWhole?: boolean;
  /** The files are still as the task found them, and the check has not run on them. */
  awaitsFirstCheck?: boolean;
  /** The last decision on a weakened check. It stands for as long as the change is the same. */
  checkChange?: { fingerprint: string; decision: Decision };
  /** The child has finished this round, and only the checks are left. */
  awaitsCheck?: boolean;
  /** What the child is told when the task next runs. */
  feedback?: string;
  /** The failure of the last red round, and the tree that it left. */
  lastRed?: { failure: string; tree: string };
  /** The child ended its turn with this question, and it is still open. */
  openQuestion?: string;
  /** Put back in the queue in the middle of its work, so it goes first. */
  isResuming?: boolean;
  reviewFeedback?: string[];
  rateLimitPauses?: number;
  /** How often the daemon has died under it since its last finished round. */
  daemonDeaths?: number;
  isCancelling?: boolean;
  /** Its run was cancelled. Should the daemon die before that is settled, the next one only clears up. */
  isCancelled?: boolean;
  /** The step that won a race. */
  winnerId?: string;
  isWorktreeReady?: boolean;
  remote?: RemoteProgress;
  /** A commit with what earlier attempts did on other machines. It is brought in once the baseline is taken. */
  earlierWork?: string;
  /** What became of the finished work. */
  disposal?: 'merged' | 'undone' | 'discarded';
  /** Its logs and snapshots have been removed. */
  isExpired?: boolean;
  launch?: Launch;
  /** When a command ended, which may be long before a daemon learns of it. */
  exitedAt?: number;
  /** Where its output ends in the log. */
  outputEnd?: number;
  pilot?: PilotProgress;
}

/** What the report is made from. */
export interface Findings {
  check?: CheckResult;
  evidence?: Evidence;
  /** How often the check ran, in the task's folder or in a copy, and for how long in all. */
  checkTime?: { runs: number; ms: number };
  /** What the caller should know while the task is still at work. */
  warnings?: string[];
  judgement?: { met: boolean; reason: string };
  files?: FileChange[];
  fileCount?: number;
  testFiles?: string[];
  testFileCount?: number;
  commit?: string;
  notes?: string[];
}

export interface Execution {
  attempt: number;
  startedAt: number;
  endedAt?: number;
  status?: TaskStatus;
  error?: Failure;
}

/** A task's prompt and result can be large, and are stored apart. */
export interface Task<Spec extends TaskSpec = TaskSpec> {
  id: string;
  name: string;
  /** The start of the prompt. */
  title: string;
  description?: string;
  spec: Spec;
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
  /** Tasks with the same turn key run one at a time. */
  turnKey?: string;
  flowId?: string;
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
  /** The slot that runs it, or the machine. */
  worker?: string;
  /** Set when another machine sent it. */
  guest?: Guest;
  sessionId?: string;
  worktree?: Worktree;
  rounds: number;
  verified: boolean;
  question?: string;
  isStalled?: boolean;
  progress: Progress;
  findings: Findings;
  exitCode?: number;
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

export function isKind<Kind extends TaskSpec['kind']>(
  task: Task,
  kind: Kind,
): task is Task<Extract<TaskSpec, { kind: Kind }>> {
  return task.spec.kind === kind;
}

export function isRemote({ spec }: Pick<Task, 'spec'>): boolean {
  return spec.kind === 'agent' && spec.remote !== undefined;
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

/** Lowest runs first. Priority is a head start and not a class, so whatever waits long enough gets its turn. */
export function rankOf(task: Task): number | undefined {
  if (task.status !== 'queued' || task.awaitsDependencies) return undefined;
  if (task.progress.isResuming) return 0;
  return (task.queuedAt ?? task.createdAt) - HEAD_START_MINUTES[task.priority] * 60_000;
}
