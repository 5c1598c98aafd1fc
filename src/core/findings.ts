import type { Evidence } from './evidence.ts';
import type { Usage } from './usage.ts';
import type { FileChange } from './workspace.ts';
export interface CheckResult {
  passed: boolean;
  /** How it ended, such as "exited with code 1". */
  outcome: string;
  exitCode?: number;
  output: string;
  /** Such as "12 passed, 1 failed (jest)". Missing where no known test runner spoke. */
  tally?: string;
}

/** One agent's part in a task that several had. */
export interface Shift {
  /** `agent` or `agent:model`. */
  agent: string;
  /** Why it took over. */
  reason?: string;
  files: string[];
  /** The task's, when it took over. */
  usageBefore: Usage;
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
  /** The commit with which its work reached its branch. */
  landed?: string;
  /** Of a repair: its work was to resolve conflicts. */
  resolvedConflicts?: boolean;
  notes?: string[];
  shifts?: Shift[];
  /** Further work that the child's last message offered. */
  offer?: string;
}
