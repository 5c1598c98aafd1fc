import { z } from 'zod';
import { EVIDENCE } from '../../core/evidence.ts';
import { FAILURE_KINDS } from '../../core/failure.ts';
import { LAND_MODES } from '../../core/landing.ts';
import { TASK_STATUSES } from '../../core/task-status.ts';
import { TASK_ACTIONS } from '../../core/task-summary.ts';

export const usageView = z.object({
  input_tokens: z.number(),
  output_tokens: z.number(),
  cost_usd: z.number().nullable().describe('Null where it is not known'),
});

export const approvalView = z.object({
  approval_id: z.string(),
  session_id: z.string(),
  task_id: z.string().optional(),
  kind: z.enum(['command', 'edit', 'read', 'fetch', 'other']),
  command: z.string().optional(),
  cwd: z.string(),
  paths: z.array(z.string()).optional(),
  diff: z.string().optional(),
  url: z.string().optional(),
  detail: z.string().optional().describe('The tool and input of an action of kind other'),
  check_change: z.boolean().optional().describe('The task changed its own check, and this edit has already been made'),
  leaves_sandbox: z.boolean().optional().describe('Once allowed, the command runs outside the sandbox, once'),
  verdict: z.enum(['allow', 'ask', 'deny']).describe("The policy's advice"),
  reason: z.string(),
  cut: z.string().optional().describe('Present if this approval is not shown whole'),
});

const evidence = z.enum(EVIDENCE).optional();

const worktreeView = z.object({ path: z.string(), branch: z.string() });

export const landingView = z.object({ mode: z.enum(LAND_MODES), branch: z.string() });

const closing = {
  confined: z.boolean().optional().describe("Whether the child's commands and the check run in the sandbox"),
  retrying: z.string().optional().describe('Why the child is trying its model server again'),
  silent_seconds: z.number().optional().describe('For how long the child has given no sign of life, from a minute on'),
  ask_user: z.boolean().optional(),
  usage: usageView,
  error: z.string().optional().describe('The cause and the fix'),
  error_kind: z.enum(FAILURE_KINDS).optional(),
  notice: z.string().optional().describe('What this call did'),
  cut: z.string().optional().describe('What this reply leaves out'),
  next: z.string().describe('What to call now'),
};

export const taskView = z.object({
  task_id: z.string(),
  name: z.string(),
  kind: z.string(),
  status: z.enum(TASK_STATUSES),
  actions: z.array(z.enum(TASK_ACTIONS)).optional().describe('What task_control can do with it now'),
  session_id: z.string().optional(),
  flow_id: z.string().optional().describe('The flow that it is a step of'),
  duration_ms: z.number().optional().describe('Time at work so far, without the queue or a review'),
  rounds: z.number(),
  verified: z.boolean().describe('Legate ran verify itself, and it passed with no unapproved weakening'),
  evidence: evidence.describe('What the green check shows'),
  check_weakened: z.boolean().optional().describe('The check passes only with changes to it that nobody allowed'),
  merged: z.boolean().optional().describe("False while its work, or a step's, waits in a worktree"),
  landing: landingView.optional().describe('While it lands, or if it could not'),
  pr_url: z.string().optional().describe('Its pull request'),
  review_task_id: z.string().optional().describe('It, or a step of it, that waits for review'),
  pending_approvals: z.array(approvalView),
  question: z.string().optional(),
  report: z.string().optional(),
  diff: z.string().optional().describe('In pending_review'),
  exit_code: z.number().optional(),
  output: z
    .unknown()
    .optional()
    .describe("The answer that fits output_schema, or the end of a running command's output"),
  waited: z.enum(['matched', 'quiet', 'ended', 'gave_up']).optional().describe('Why a wait on output returned'),
  tmux_session: z.string().optional(),
  attach: z.string().optional().describe('The command that attaches to it, or why there is none'),
  follow: z.string().optional().describe('The command that follows its log'),
  log: z.string().optional().describe("The file with a command's whole output"),
  stalled: z.boolean().optional(),
  out_of_nudges: z.boolean().optional().describe('A pilot ended at max_continue, and the work may not be done'),
  paused: z
    .object({ until: z.string(), reason: z.string(), is_new: z.boolean().optional() })
    .optional()
    .describe('It, or a step, waits out trouble'),
  queue_position: z.number().optional(),
  estimated_wait_seconds: z.number().optional(),
  route: z.string().optional(),
  machine: z.string().optional().describe('The machine that took it'),
  steps: z
    .array(
      z.object({
        task_id: z.string(),
        name: z.string(),
        status: z.enum(TASK_STATUSES),
        verified: z.boolean(),
        evidence,
      }),
    )
    .optional(),
  worktree: worktreeView.optional().describe('While it is not merged'),
  warnings: z.array(z.string()).optional(),
  cursor: z.string().optional(),
  ...closing,
});

export const sessionView = z.object({
  session_id: z.string(),
  status: z.enum(['running', 'awaiting_approval', 'idle', 'failed', 'closed']),
  agent: z.string(),
  cwd: z.string(),
  title: z.string().optional().describe('In lists'),
  pending_approvals: z.array(approvalView),
  result: z.string().optional(),
  interrupted: z.boolean().optional(),
  walls: z.array(z.string()).optional().describe('What the sandbox blocked, and the setting that opens it'),
  question: z.string().optional(),
  activity: z.array(z.string()).optional().describe('Since the cursor; without one, the latest'),
  worktree: worktreeView.optional().describe('While it is not merged'),
  task: taskView.optional().describe('The task that drives this session'),
  cursor: z.string(),
  ...closing,
});

const listEnd = { cut: z.string().optional(), cursor: z.string().optional(), next: z.string() };

export const sessionList = z.object({ sessions: z.array(sessionView), ...listEnd });
export const taskList = z.object({ tasks: z.array(taskView), ...listEnd });

export type ApprovalView = z.output<typeof approvalView>;
export type SessionView = z.output<typeof sessionView>;
export type TaskView = z.output<typeof taskView>;
export type UsageView = z.output<typeof usageView>;
