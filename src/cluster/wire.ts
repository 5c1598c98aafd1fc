import { z } from 'zod';
import { PERMISSION_MODES } from '../core/action.ts';
import { EVIDENCE } from '../core/evidence.ts';
import { FAILURE_KINDS } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import { MACHINE_NAME, type RemoteCommand } from '../core/remote.ts';
import { END_STATUSES } from '../core/task-status.ts';
import { shortText } from '../sessions/arguments.ts';
import { taskArguments } from '../tasks/arguments.ts';

// All that machines say to each other. Whoever reads it from the database parses it with these.

const commit = z.string().regex(/^([0-9a-f]{40}|[0-9a-f]{64})$/);
const pack = z.string().max(Math.ceil(LIMITS.clusterPackBytes / 3) * 4);
const count = z.int().min(0);
const machineName = z.string().regex(MACHINE_NAME);
const verdict = z.enum(['allow', 'ask', 'deny']);
const failure = z.object({ kind: z.enum(FAILURE_KINDS), message: z.string() });
const usage = z.object({
  inputTokens: z.number().min(0),
  outputTokens: z.number().min(0),
  knownCostUsd: z.number().min(0),
  hasUnpriced: z.boolean(),
});
const check = z.object({
  passed: z.boolean(),
  outcome: z.string(),
  exitCode: z.number().optional(),
  output: z.string(),
  tally: z.string().optional(),
});

const decided = z.object({
  status: z.literal('decided'),
  decision: z.enum(['allow_once', 'allow_session', 'reject']),
  by: z.enum(['policy', 'grant', 'reviewer', 'parent', 'user', 'orchestrator', 'agent']),
  reason: z.string().optional(),
});

const approvalState = z.discriminatedUnion('status', [
  z.object({ status: z.enum(['in_review', 'expired']) }),
  z.object({ status: z.literal('pending'), escalation: z.string().optional() }),
  decided,
]);

const acted = z.object({ cwd: z.string(), tool: z.string().optional() });
const action = z.discriminatedUnion('kind', [
  acted.extend({ kind: z.literal('command'), command: z.string() }),
  acted.extend({ kind: z.literal('edit'), paths: z.array(z.string()), diff: z.string() }),
  acted.extend({ kind: z.literal('read'), paths: z.array(z.string()) }),
  acted.extend({ kind: z.literal('fetch'), url: z.string() }),
  acted.extend({ kind: z.literal('other'), detail: z.string() }),
]);

/** Work that a machine cannot do just now. With no `agent` that is all work, and with no `models` all of that agent's. */
const inabilitySchema = z.object({
  agent: shortText.optional(),
  /** An empty name stands for a job that names no model. */
  models: z.array(z.string()).optional(),
  isLongPause: z.boolean().optional(),
  reason: z.string(),
});

/** A worker's heartbeat. */
const offerSchema = z.object({
  state: z.enum(['online', 'draining', 'stopped']),
  agents: z.array(shortText),
  /** Each with commits that the worker's clone has. */
  projects: z.array(z.object({ name: shortText, landmarks: z.array(commit).max(100) })),
  maxMode: z.enum(PERMISSION_MODES),
  slots: count,
  freeSlots: count,
  defaultAgent: shortText.optional(),
  unable: z.array(inabilitySchema).optional(),
});

export const machineSchema = z.object({
  name: machineName,
  offer: offerSchema,
  silentSeconds: z.number(),
  isLost: z.boolean(),
});

/** A job as its caller sends it. */
export const jobRequestSchema = z.object({
  task: taskArguments
    .omit({ cwd: true, machine: true, depends_on: true, worktree: true, commit: true, review: true, ask_user: true })
    .required({ project: true, permission_mode: true }),
  /** From the repository's root. */
  subfolder: z.string().max(4096),
  /** Earlier results and shared context. */
  background: z.string(),
  feedback: z.string().optional(),
  reviewFeedback: z.array(z.string()).optional(),
  base: commit,
  start: commit,
  /** Left out where it would be over the cap. */
  pack: pack.optional(),
});

export const commandSchema: z.ZodType<RemoteCommand> = z.discriminatedUnion('type', [
  z.object({ type: z.literal('decide'), approvalId: shortText, state: decided }),
  z.object({ type: z.literal('message'), text: z.string() }),
  z.object({ type: z.literal('interrupt') }),
  z.object({ type: z.literal('cancel') }),
]);

const entry = z.discriminatedUnion('type', [
  z.object({ type: z.enum(['prompt', 'text', 'output', 'question', 'note']), text: z.string() }),
  z.object({ type: z.literal('check'), round: count, check }),
  z.object({ type: z.literal('waiting'), question: z.string().optional() }),
  z.object({
    type: z.literal('approval'),
    id: shortText,
    action,
    verdict,
    reason: z.string(),
    suggestedRule: z.string().optional(),
    leavesSandbox: z.boolean().optional(),
    state: approvalState,
  }),
]);

const jobResult = z.object({
  status: z.enum(END_STATUSES),
  error: failure.optional(),
  verified: z.boolean().default(false),
  evidence: z.enum(EVIDENCE).optional(),
  checkTime: z.object({ runs: count, ms: z.number().min(0) }).optional(),
  result: z.string().default(''),
  check: check.optional(),
  judgement: z.object({ met: z.boolean(), reason: z.string() }).optional(),
  notes: z.array(z.string()).default([]),
  work: z.object({ tip: commit, pack }).optional(),
});

/** What a worker reports. It may be sent twice, so entries are numbered and usage is a total. */
export const updateSchema = z.object({
  machine: machineName,
  /** The worker's own task. There is none where it refused the job. */
  source: z
    .object({
      id: shortText,
      seq: count,
      agent: shortText,
      model: shortText.optional(),
      rounds: count,
      isStalled: z.boolean().optional(),
      warnings: z.array(z.string()).optional(),
      usage,
    })
    .optional(),
  entries: z.array(z.object({ seq: count, entry })).default([]),
  end: jobResult.optional(),
});

export type Inability = z.output<typeof inabilitySchema>;
export type Offer = z.output<typeof offerSchema>;
export type Machine = z.output<typeof machineSchema>;
export type JobRequest = z.output<typeof jobRequestSchema>;
export type UpdateEntry = z.output<typeof entry>;
export type JobResult = z.output<typeof jobResult>;
export type Update = z.output<typeof updateSchema>;
export type UpdateBody = Omit<z.input<typeof updateSchema>, 'machine'>;
