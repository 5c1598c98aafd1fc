import { z } from 'zod';
import type { EventBody } from '../core/event.ts';
import { EVIDENCE } from '../core/evidence.ts';
import { PUBLIC_STATUSES } from '../core/public-task.ts';
import { PRIORITIES } from '../core/task.ts';
import { TASK_STATUSES } from '../core/task-status.ts';
import { TASK_ACTIONS } from '../core/task-summary.ts';
import { approvalView, landingView, sessionView } from '../operations/contract/views.ts';
import { camelSchema } from './casing.ts';

// What the routes give. The page is typed by these too.

const time = z.iso.datetime();
const text = z.string().nullable();
const amount = z.number().nullable();
const costUsd = amount.describe('Null where it is not known');
const silentSeconds = amount.describe('For how long the child has given no sign of life, from a minute on');

export const taskStatus = z.object({ id: z.string(), status: z.enum(PUBLIC_STATUSES), state: z.enum(TASK_STATUSES) });

export const taskRow = taskStatus.extend({
  name: z.string(),
  prompt: z.string().describe('In a list, its first 200 characters'),
  actions: z.array(z.enum(TASK_ACTIONS)).describe('Those that it allows now. Each is POST /api/tasks/:id/ACTION'),
  kind: z.string(),
  agent: text,
  route: text.describe('Of a flow'),
  machine: text.describe('Where it runs, if not here'),
  project: z.string(),
  flowId: text,
  verified: z.boolean().describe('Legate ran the check itself, and it passed with no unapproved weakening'),
  evidence: z.enum(EVIDENCE).nullable().describe('What the green check shows'),
  checkWeakened: z.boolean().describe('The check passes only with changes to it that nobody allowed'),
  outOfNudges: z.boolean().describe('A pilot ended at maxContinue, and the work may not be done'),
  silentSeconds,
  merged: z.boolean().nullable().describe("False while its work, or a step's, waits in a worktree"),
  worktree: text,
  landing: landingView.nullable().describe('While it lands, or if it could not'),
  prUrl: text.describe('Its pull request'),
  costUsd,
  createdAt: time,
  startedAt: time.nullable(),
  completedAt: time.nullable(),
  elapsedMs: amount.describe('Time at work so far, without the queue or a review'),
  durationMs: amount.describe('elapsedMs, once it has ended'),
  tags: z.array(z.string()),
});

export const approval = camelSchema(approvalView.omit({ approval_id: true, cut: true })).extend({ id: z.string() });

const storedEvent = z.object({
  id: z.number(),
  type: z.string(),
  timestamp: time,
  data: z.custom<EventBody>().meta({ type: 'object' }),
});

export const wholeTask = taskRow.extend({
  priority: z.enum(PRIORITIES),
  cwd: z.string(),
  branch: text,
  model: text,
  sessionId: text,
  output: z.string(),
  structuredOutput: z.unknown().describe('The answer that fits outputSchema, or null'),
  error: text,
  retrying: text.describe('Why its child is trying the model server again'),
  confined: z.boolean().nullable().describe('Whether its commands and checks run in the sandbox'),
  paused: z.object({ until: z.string(), reason: z.string() }).nullable().describe('It, or a step, waits out trouble'),
  exitCode: amount,
  report: text,
  question: text,
  approvals: z.array(approval),
  steps: z.array(taskRow),
  substeps: z.array(taskRow).describe('The steps of its steps, at any depth'),
  events: z.array(storedEvent).describe('The latest 500, oldest first'),
  verify: text,
  rounds: z.number(),
  maxRounds: amount,
  timeout: amount,
  maxBudget: amount,
  tokenInput: z.number(),
  tokenOutput: z.number(),
  retryCount: z.number(),
  maxRetries: z.number(),
  queuePosition: amount,
  disposal: z.enum(['merged', 'undone', 'discarded']).nullable(),
  isUnmerged: z.boolean().describe('It or one of its steps has work in a worktree'),
  hasChanges: z.boolean().describe('It or one of its steps changed files'),
});

export const sessionRow = z.object({
  id: z.string(),
  title: z.string(),
  state: sessionView.shape.status,
  agent: z.string(),
  model: text,
  cwd: z.string(),
  permissionMode: z.string(),
  taskId: text,
  question: text,
  silentSeconds,
  costUsd,
  tokenInput: z.number(),
  tokenOutput: z.number(),
  createdAt: time,
  isUnmerged: z.boolean(),
});

export const wholeSession = sessionRow.extend({
  result: text,
  error: text,
  approvals: z.array(approval),
  events: z.array(storedEvent),
});

export const needs = z.object({
  approvals: z.array(approval.extend({ title: z.string(), agent: z.string(), machine: z.string().optional() })),
  tasks: z.array(taskRow.extend({ question: text })).describe('Each has a question, or waits for review'),
  sessions: z.array(sessionRow).describe('Each has a question'),
});

/** A slot of the pool, which the API calls a worker. */
export const slot = z.object({
  name: z.string(),
  state: z.string(),
  path: text.describe("Its task's worktree"),
  branch: text,
  busy: z.boolean(),
  currentTask: text,
  uptime: z.number().describe('Seconds'),
  taskCount: z.number(),
});

export const stats = z.object({
  total: z.number(),
  byStatus: z.record(z.string(), z.number()),
  byState: z.record(z.string(), z.number()),
  totalCost: z.number().describe('The known cost since the budget was last reset'),
  queueSize: z.number(),
  activeWorkers: z.number(),
  availableWorkers: z.number(),
  avgDurationMs: z.number(),
  estimatedWaitMs: z.number(),
  totalBudgetLimit: z.number().describe('0: none'),
});

export const done = z.object({ ok: z.literal(true), notice: z.string().optional() });

export const refusal = z.object({ error: z.string().describe('The cause and the fix'), code: z.string() });

export type TaskRow = z.output<typeof taskRow>;
export type WholeTask = z.output<typeof wholeTask>;
export type SessionRow = z.output<typeof sessionRow>;
export type WholeSession = z.output<typeof wholeSession>;
export type Needs = z.output<typeof needs>;
export type Slot = z.output<typeof slot>;
export type Stats = z.output<typeof stats>;
export type StoredEvent = z.output<typeof storedEvent>;
