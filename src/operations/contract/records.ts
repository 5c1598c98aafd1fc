import { z } from 'zod';
import type { LoggedEvent } from '../../core/event.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Session } from '../../core/session.ts';
import { TASK_STATUSES } from '../../core/task-status.ts';
import type { TaskDetail, TaskSummary } from '../../core/task-summary.ts';
import type { TmuxSession } from '../../core/terminal.ts';
import { idText, type Operation, waitSeconds } from './operation.ts';
import { type ApprovalView, approvalView } from './views.ts';

// For doors that show more than fits in a model's reply. Not tools, and not public.

export type DetailWithApprovals = TaskDetail & { pending_approvals: ApprovalView[] };

const limit = z.int().min(1).max(LIMITS.maxListRows).default(LIMITS.listRows);

export const recordOperations = {
  task_summaries: {
    description: 'Tasks, newest first, and the counts of all tasks by status.',
    input: z.strictObject({
      query: z.string().max(1000).optional(),
      promptsOnly: z.boolean().optional(),
      statuses: z.array(z.enum(TASK_STATUSES)).optional(),
      tag: z.string().max(200).optional(),
      project: z.string().max(200).optional(),
      before: idText.optional(),
      limit,
    }),
    output: z.object({
      tasks: z.array(z.custom<TaskSummary>()),
      counts: z.partialRecord(z.enum(TASK_STATUSES), z.number()),
    }),
    effect: 'reads',
  },
  task_detail: {
    description: 'One task with its texts, steps and executions.',
    input: z.strictObject({ task_id: idText }),
    output: z.custom<DetailWithApprovals>(),
    effect: 'reads',
  },
  task_tmux: {
    description: "A command's or a pilot's tmux session, if it can be attached to.",
    input: z.strictObject({ task_id: idText }),
    output: z.object({ task_id: z.string(), session: z.custom<TmuxSession>() }),
    effect: 'reads',
  },
  task_diff: {
    description: "A task's changes as a patch.",
    input: z.strictObject({ task_id: idText }),
    output: z.object({ diff: z.string() }),
    effect: 'reads',
  },
  session_records: {
    description: 'One stored session, or the newest.',
    input: z.strictObject({
      session_id: idText.optional(),
      before: idText.optional(),
      standalone: z.boolean().optional().describe('Leave out those that a task drives'),
      limit,
    }),
    output: z.object({ sessions: z.array(z.custom<Session>()) }),
    effect: 'reads',
  },
  approval_records: {
    description: 'One approval, or all that are pending. Nothing is cut.',
    input: z.strictObject({ approval_id: idText.optional() }),
    output: z.object({ approvals: z.array(approvalView) }),
    effect: 'reads',
  },
  events: {
    description: 'Events after a sequence number, waiting for the first; without one, the latest.',
    input: z.strictObject({
      task_id: idText.optional(),
      session_id: idText.optional(),
      after: z.int().min(0).optional(),
      limit: z.int().min(1).max(LIMITS.eventsPage).default(LIMITS.eventsPage),
      wait_seconds: waitSeconds,
    }),
    output: z.object({ events: z.array(z.custom<LoggedEvent>()) }),
    effect: 'reads',
  },
} satisfies Record<string, Operation>;
