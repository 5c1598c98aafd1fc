import type { AgentSpec, ChildProgress } from './agent-task.ts';
import type { ApprovalState } from './session.ts';
import type { Usage } from './usage.ts';

export const URL_VARIABLE = 'LEGATE_CLUSTER_URL';
export const ANY_MACHINE = 'any';
export const MACHINE_NAME = /^[a-z0-9][\w.-]{0,62}$/i;

/** Where a task is sent. */
export interface RemoteTarget {
  /** A name, or `any`. */
  machine: string;
  project: string;
  /** What the call named. For the rest, the machine uses its defaults. */
  agent?: string;
  model?: string;
}

export interface RemoteSpec extends AgentSpec {
  remote: RemoteTarget;
}

export interface RemoteProgress extends ChildProgress {
  remote?: JobProgress;
}

/** What a caller says to a task on another machine. */
export type RemoteCommand =
  | { type: 'decide'; approvalId: string; state: Extract<ApprovalState, { status: 'decided' }> }
  | { type: 'message'; text: string }
  | { type: 'interrupt' }
  | { type: 'cancel' };

/** How much of one job the caller has sent and received. A job is one run of a task on the cluster. */
export interface JobProgress {
  job: string;
  /** The commit that the task's changes are measured from. */
  base: string;
  /** `base`, or the work of earlier attempts on top of it. */
  start: string;
  isSent?: boolean;
  /** How many updates have been applied. */
  offset: number;
  /** Commands that the database has not taken yet, and how many it has. */
  outbox: RemoteCommand[];
  sentCommands: number;
  machine?: string;
  /** The task on that machine, its last event that was mirrored, and what it had used by then. */
  source?: { id: string; seq: number; usage: Usage };
}

/** Marks a task on a worker as running another machine's job. */
export interface Guest {
  job: string;
  base: string;
  /** The job was taken from this machine, so nothing more of this task is reported. */
  isDropped?: boolean;
}
