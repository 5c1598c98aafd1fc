import type { Action, Verdict } from './action.ts';
import type { Failure } from './failure.ts';
import type { CheckResult } from './findings.ts';
import type { ApprovalState, SessionStatus } from './session.ts';
import type { TaskStatus } from './task-status.ts';
import type { Usage } from './usage.ts';

export type EventBody =
  | { type: 'session_state'; status: SessionStatus; error?: Failure }
  | { type: 'task_state'; status: TaskStatus; error?: Failure }
  | {
      type: 'approval';
      approvalId: string;
      kind: Action['kind'];
      subject: string;
      verdict: Verdict;
      reason: string;
      state: ApprovalState;
    }
  | { type: 'prompt' | 'text' | 'output' | 'question' | 'note'; text: string }
  | { type: 'check'; round: number; check: CheckResult }
  | { type: 'launched' }
  | { type: 'usage'; usage: Usage };

export interface Subject {
  sessionId?: string;
  taskId?: string;
}

export type LoggedEvent = EventBody & Subject & { seq: number; at: number };
