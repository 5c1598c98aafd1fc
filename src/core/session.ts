import type { Action, PermissionMode, Verdict } from './action.ts';
import type { Failure } from './failure.ts';
import type { Usage } from './usage.ts';
import type { Worktree } from './workspace.ts';

export type SessionState =
  /** `retrying` says why the agent is trying its model server again, and `silentSince` is set after a long silence. */
  | { status: 'running'; retrying?: string; silentSince?: number }
  | { status: 'awaiting_approval' }
  | { status: 'idle'; question: string }
  | { status: 'idle'; result: string; interrupted?: boolean }
  | { status: 'failed'; error: Failure }
  | { status: 'closed'; result?: string };

export type SessionStatus = SessionState['status'];

export interface Permissions {
  mode: PermissionMode;
  allowedTools: string[];
  disallowedTools: string[];
  protect: string[];
  /** Commands and checks run in the sandbox. */
  isConfined?: boolean;
}

export interface Session {
  id: string;
  title: string;
  state: SessionState;
  agent: string;
  model?: string;
  effort?: string;
  /** The names of the user's own MCP servers that the child gets. */
  mcpServers?: string[];
  cwd: string;
  permissions: Permissions;
  isOrchestrator: boolean;
  /** Held actions are put to the user, where the host can do that. */
  asksUser?: boolean;
  /** The session whose child started this one. */
  ownerId?: string;
  depth: number;
  taskId?: string;
  /** It stands for a session on another machine, and has no process here. */
  isMirror?: boolean;
  /** Set once the agent has shown that it holds the conversation. */
  conversationId?: string;
  /** Messages that the agent has not reacted to yet. They are sent again with the next one after a failure. */
  undelivered: string[];
  /** What `allow_session` has covered, as hashes. */
  grants: string[];
  /** The latest walls of the sandbox that its commands hit. */
  walls?: string[];
  /** The commands that were let out of the sandbox: how many, and the latest. */
  ranOutside?: { count: number; latest: string[] };
  usage: Usage;
  maxBudgetUsd?: number;
  /** Working time for one turn. A task's session has none: the task's own limit applies. */
  timeoutSeconds?: number;
  worktree?: Worktree;
  /** The child may not start until its worktree is set up and has become `cwd`. */
  awaitsWorktree?: boolean;
  disposal?: 'merged' | 'discarded';
  lastRequestKey?: string;
  createdAt: number;
}

/** True from a message until its result, also while the child waits for a decision or an answer. */
export function isInTurn(state: SessionState): boolean {
  return state.status === 'running' || state.status === 'awaiting_approval' || 'question' in state;
}

export function retryingOf(state: SessionState): string | undefined {
  return state.status === 'running' ? state.retrying : undefined;
}

export type Decider = 'policy' | 'grant' | 'reviewer' | 'parent' | 'user' | 'orchestrator' | 'agent';

type ApprovalDecision = 'allow_once' | 'allow_session' | 'reject';

export type ApprovalState =
  | { status: 'in_review' }
  | { status: 'pending'; escalation?: string }
  | { status: 'decided'; decision: ApprovalDecision; by: Decider; reason?: string }
  | { status: 'expired' };

export interface Approval {
  id: string;
  sessionId: string;
  taskId?: string;
  action: Action;
  verdict: Verdict;
  reason: string;
  suggestedRule?: string;
  /** Once allowed, the command runs outside the sandbox. */
  leavesSandbox?: boolean;
  state: ApprovalState;
  createdAt: number;
}
