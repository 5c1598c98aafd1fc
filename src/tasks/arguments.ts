import { z } from 'zod';
import { AGENT_TYPES, REVIEWERS } from '../core/agent-task.ts';
import { LIMITS } from '../core/limits.ts';
import { PRIORITIES } from '../core/task.ts';
import {
  boundedText,
  childArguments,
  commandText,
  durationSeconds,
  promptText,
  shortText,
} from '../sessions/arguments.ts';

const longText = boundedText(LIMITS.criteriaBytes);

/** How any kind of task is named and queued. */
export const queueArguments = z.strictObject({
  name: shortText.optional(),
  description: z.string().max(2000).optional(),
  priority: z.enum(PRIORITIES).optional().describe('Default normal'),
  tags: z.array(z.string().min(1).max(LIMITS.tagLength)).max(LIMITS.tags).optional(),
  depends_on: z.array(shortText).max(LIMITS.batchTasks).optional().describe('Ids of tasks that must complete first'),
  notify: z.boolean().optional().describe('Desktop notice'),
});

export const taskArguments = z.strictObject({
  prompt: promptText.describe('The whole goal; the child sees nothing else'),
  verify: commandText.optional().describe('Shell command that Legate runs after each round; exit 0 is done'),
  success_criteria: longText.optional().describe('In words; judged by a fresh model'),
  ...childArguments.shape,
  permission_mode: childArguments.shape.permission_mode.describe('Default auto'),
  timeout_seconds: durationSeconds.optional().describe(`Working time. Default ${LIMITS.taskSeconds}`),
  verify_timeout_seconds: durationSeconds.optional().describe(`Default ${LIMITS.verifySeconds}`),
  check_first: z.boolean().optional().describe('Run verify before the child too. Default true'),
  allow_test_changes: z.boolean().optional().describe('Accept a changed check unasked'),
  agent_type: z.enum(AGENT_TYPES).optional().describe('Default general-purpose; explore is read-only'),
  reviewer: z.enum(REVIEWERS).optional().describe('Who decides held actions. Default model'),
  max_rounds: z.int().min(1).max(LIMITS.maxRounds).optional().describe(`Default ${LIMITS.rounds}`),
  max_retries: z.int().min(0).max(LIMITS.maxRetries).optional().describe(`Default ${LIMITS.retries}`),
  commit: z.boolean().optional().describe("Commit the task's changes"),
  review: z.boolean().optional().describe('Stop in pending_review with the diff'),
  max_rejections: z
    .int()
    .min(1)
    .max(LIMITS.maxRounds)
    .optional()
    .describe(`Of reviews. Default ${LIMITS.reviewRejections}`),
  machine: shortText.optional().describe('A cluster machine, or any; needs project'),
  ...queueArguments.shape,
});

export type QueueArguments = z.output<typeof queueArguments>;
export type TaskArguments = z.output<typeof taskArguments>;

const pick = z
  .enum(['first_verified'])
  .optional()
  .describe('parallel: keep the first step whose check passes, cancel the rest');

const flatStep = taskArguments.partial().extend({ route: z.enum(['chain', 'parallel']).optional(), pick });

export type StepArguments = z.output<typeof flatStep> & { steps?: StepArguments[] };

const step: z.ZodType<StepArguments, StepArguments> = flatStep.extend({
  steps: z.lazy(() => z.array(step).max(LIMITS.flowSteps)).optional(),
});

/** What only a flow takes. */
export const flowOwnArguments = z.strictObject({
  route: z.enum(['chain', 'parallel', 'auto', 'single']),
  steps: z.array(step).max(LIMITS.flowSteps).optional(),
  prompt: promptText.optional().describe('auto: the goal to split. Otherwise the default for steps'),
  pick,
  hints: z
    .union([longText, z.array(longText).max(20)])
    .optional()
    .describe('auto: advice for the router'),
  routing_prompt: longText.optional().describe("auto: replaces the router's instructions"),
  dry_run: z.boolean().optional().describe('auto: return the route only; it can be submitted as it is'),
});

export const flowArguments = z.strictObject({ ...taskArguments.partial().shape, ...flowOwnArguments.shape });

export type FlowArguments = z.output<typeof flowArguments>;
