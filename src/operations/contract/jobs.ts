import { z } from 'zod';
import type { Refusal } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { CountedProgress, TaskSummary } from '../../core/task-summary.ts';
import type { paceView } from './metrics.ts';
import { idText, type Operation } from './operation.ts';
import { type DetailWithApprovals, recordOperations } from './records.ts';
import { approvalView, sessionView, usageView } from './views.ts';

// What `legate jobs`, `report`, `logs` and `prune` call. Released clients know these operations by name.

export interface Timing {
  pace?: z.output<typeof paceView>;
  progress?: CountedProgress;
}

export type TimedSummary = TaskSummary & Timing;
export type TimedDetail = Omit<DetailWithApprovals, 'steps'> & Timing & { steps: TimedSummary[] };

const timedSummary = z.custom<TimedSummary>();

const sessionSummary = sessionView.pick({ session_id: true, status: true, agent: true, cwd: true }).extend({
  title: z.string(),
  model: z.string().optional(),
  dispatched_at: z.string(),
  usage: usageView,
});

export const jobOperations = {
  jobs: {
    description: 'Tasks, newest first, and the counts of all tasks by status.',
    input: recordOperations.task_summaries.input,
    output: z.object({
      tasks: z.array(timedSummary),
      has_more: z.boolean(),
      counts: recordOperations.task_summaries.output.shape.counts,
    }),
    effect: 'reads',
  },
  job: {
    description: 'One task, with its texts and steps.',
    input: z.strictObject({ task_id: idText }),
    output: z.custom<TimedDetail>(),
    effect: 'reads',
  },
  job_decisions: {
    description: 'Every action that a task and its steps asked for, and what became of it.',
    input: z.strictObject({ task_id: idText }),
    output: z.object({
      decisions: z.array(
        z.object({
          kind: approvalView.shape.kind,
          subject: z.string(),
          outcome: z.enum(['allow_once', 'allow_session', 'reject', 'expired', 'pending', 'in_review']),
          by: z.string().optional(),
          reason: z.string().optional(),
        }),
      ),
    }),
    effect: 'reads',
  },
  log_source: {
    description: "Where a task's or a session's log is, and whether more may come.",
    input: z.strictObject({ id: idText }),
    output: z.object({
      subject: z.union([timedSummary, sessionSummary]),
      files: z.array(z.string()).describe('Those that exist, oldest first'),
      is_over: z.boolean(),
    }),
    effect: 'reads',
  },
  prune: {
    description: 'Remove the logs, transcripts and snapshots of work that ended more than so many days ago.',
    input: z.strictObject({
      days: z.number().min(0).max(LIMITS.maxMetricsDays).optional().describe('Default log_retention_days'),
      dry_run: z.boolean().default(false),
    }),
    output: z.object({
      days: z.number(),
      dry_run: z.boolean(),
      tasks: z.number(),
      sessions: z.number(),
      bytes: z.number().describe('Of log files'),
      unmerged: z.array(z.object({ id: z.string(), path: z.string() })).describe('Worktrees that were left alone'),
      problems: z.array(z.string()),
      records: z.number().optional().describe('Deleted, being older than record_retention_days'),
    }),
    effect: 'repeats',
  },
  remove: {
    description: 'Delete finished tasks and resting sessions for good. Metrics keep their figures.',
    input: z.strictObject({ ids: z.array(idText).min(1).max(LIMITS.maxListRows) }),
    output: z.object({
      removed: z.array(z.string()),
      kept: z.array(z.custom<Refusal & { id: string }>()),
    }),
    effect: 'once',
  },
} satisfies Record<string, Operation>;

export type SessionSummary = z.output<typeof sessionSummary>;
