import type { Decision } from './action.ts';
import type { AgentChoice } from './agent-choice.ts';
import type { Permissions } from './session.ts';
import type { StoredSettings } from './task-settings.ts';
import type { Snapshot, Worktree } from './workspace.ts';

export interface AgentSpec extends StoredSettings {
  kind: 'agent';
  agent: string;
  model?: string;
  effort?: string;
  mcpServers?: string[];
  permissions: Permissions;
  worktree: boolean;
  asksUser?: boolean;
  /** The router picked its agent. Until then `agent` is "auto". */
  isRouted?: boolean;
}

/** Of a task that can have a worktree. */
export interface WorktreeProgress {
  isWorktreeReady?: boolean;
  /** What became of the finished work. */
  disposal?: 'merged' | 'undone' | 'discarded';
}

/** What lasts through all attempts of an agent's task, here or on another machine. */
interface Baseline {
  before?: Snapshot;
  after?: Snapshot;
  /** The fingerprint of each protected file, packed. Older versions stored them as they are. */
  protectedFiles?: string | Record<string, string>;
  /** The last execution left every protected file as it was. */
  isProtectedWhole?: boolean;
  /** The files are still as the task found them, and the check has not run on them. */
  awaitsFirstCheck?: boolean;
  /** Tests that both the task and, between two attempts, someone else changed, and a tree with their first content. */
  contested?: { snapshot: Snapshot; paths: string[] };
  reviewFeedback?: string[];
}

export interface ChildProgress extends WorktreeProgress, Baseline {
  /** What the child is told when the task next runs. */
  feedback?: string;
}

export interface AgentProgress extends ChildProgress {
  /** The child has finished this round, and only the checks are left. */
  awaitsCheck?: boolean;
  /** The last decision on a weakened check. It stands for as long as the change is the same. */
  checkChange?: { fingerprint: string; decision: Decision };
  /** The failure of the last red round, and the tree that it left. */
  lastRed?: { failure: string; tree: string };
  /** The child ended its turn with this question, and it is still open. */
  openQuestion?: string;
  rateLimitPauses?: number;
  /** Its pauses for a model server that was down, and its output until the last of them. */
  outage?: { inAll: number; inARow: number; waitedSeconds: number; outputTokens: number };
  /** The long pause that a caller was last told of, and the task's output until then. */
  toldPause?: { until: number; outputTokens: number };
  /** The agent that has taken over, and why. */
  fallback?: AgentChoice & { reason: string };
  /** Agents that cannot do it however long it waits, as `agent` or `agent:model`. */
  ruledOut?: string[];
  /** The files as this execution found them, once an agent has taken over. */
  shiftStart?: Snapshot;
  /** The child stopped on a proposal, and the check is to say whether it is done. A red one then costs no round. */
  isTentative?: boolean;
  /** How often the daemon has died under it since its last finished round. */
  daemonDeaths?: number;
  /** A commit with what earlier attempts did on other machines. It is brought in once the baseline is taken. */
  earlierWork?: string;
}

/** Of a task that a child works on. */
export interface ChildFields {
  sessionId?: string;
  worktree?: Worktree;
  isStalled?: boolean;
}
