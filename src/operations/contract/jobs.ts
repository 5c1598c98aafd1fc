import { z } from 'zod';
import { LIMITS } from '../../core/limits.ts';
import { paceView } from './metrics.ts';
import { idText, type Operation } from './operation.ts';
import { recordOperations } from './records.ts';
import { approvalView, sessionView, taskView, usageView } from './views.ts';

// Tasks as a person looks at them: with times, progress and load, and nothing cut.

const capacity = z.object({ used_bytes: z.number(), total_bytes: z.number() });

const loadView = z.object({
  load_averages: z.array(z.number()).optional(),
  cores: z.number(),
  memory: capacity,
  disk: capacity.optional(),
});

const jobView = taskView
  .pick({
    task_id: true,
    name: true,
    kind: true,
    status: true,
    session_id: true,
    rounds: true,
    verified: true,
    evidence: true,
    exit_code: true,
    stalled: true,
    worktree: true,
    usage: true,
    error: true,
    error_kind: true,
    machine: true,
  })
  .extend({
    agent: z.string().optional(),
    model: z.string().optional(),
    project: z.string(),
    cwd: z.string(),
    tags: z.array(z.string()),
    flow_id: z.string().optional(),
    dispatched_at: z.string(),
    started_at: z.string().optional(),
    ended_at: z.string().optional(),
    duration_ms: z.number().optional().describe('Time in executions, so far'),
    pace: paceView,
    progress: z
      .object({ basis: z.enum(['steps', 'rounds', 'median_ms']), done: z.number(), total: z.number() })
      .optional(),
    dispatch_load: loadView.optional(),
    end_load: loadView.optional(),
    previous: z.object({ task_id: z.string(), gap_ms: z.number() }).optional(),
    expired: z.boolean().optional().describe('Its logs and snapshots have been removed'),
  });

const jobDetail = jobView.extend({
  prompt: z.string(),
  result: z.string(),
  report: z.string().optional(),
  question: z.string().optional(),
  queue_position: z.number().optional(),
  depends_on: z.array(z.string()),
  attempts: z.number(),
  steps: z.array(jobView),
  pending_approvals: z.array(approvalView),
});

const sessionSummary = sessionView.pick({ session_id: true, status: true, agent: true, cwd: true }).extend({
  title: z.string(),
  model: z.string().optional(),
  dispatched_at: z.string(),
  usage: usageView,
});

export const jobOperations = {
  jobs: {
    description: 'Tasks, newest first, and the counts of all tasks by status.',
    input: recordOperations.task_records.input,
    output: z.object({
      tasks: z.array(jobView),
      has_more: z.boolean(),
      counts: recordOperations.task_records.output.shape.counts,
    }),
    effect: 'reads',
  },
  job: {
    description: 'One task, with its texts and steps.',
    input: z.strictObject({ task_id: idText }),
    output: jobDetail,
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
      subject: z.union([jobView, sessionSummary]),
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
    }),
    effect: 'repeats',
  },
} satisfies Record<string, Operation>;

export type JobView = z.output<typeof jobView>;
export type JobDetail = z.output<typeof jobDetail>;
export type LoadView = z.output<typeof loadView>;
export type SessionSummary = z.output<typeof sessionSummary>;
