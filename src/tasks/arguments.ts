import { z } from 'zod';
import { boundedText, durationSeconds, flag } from '../core/argument-types.ts';
import { LIMITS } from '../core/limits.ts';
import { PRIORITIES } from '../core/task.ts';
import { taskSettings } from '../core/task-settings.ts';
import { childArguments, promptText, shortText } from '../sessions/arguments.ts';

const longText = boundedText(LIMITS.criteriaBytes);

/** How any kind of task is named and queued. */
export const queueArguments = z.strictObject({
  name: shortText.optional().register(flag, { help: 'A name for lists' }),
  description: z.string().max(2000).optional().register(flag, { help: 'What it is for' }),
  priority: z.enum(PRIORITIES).optional().describe('Default normal'),
  tags: z
    .array(z.string().min(1).max(LIMITS.tagLength))
    .max(LIMITS.tags)
    .optional()
    .register(flag, { name: '--tag', value: 'tag' }),
  depends_on: z
    .array(shortText)
    .max(LIMITS.batchTasks)
    .optional()
    .describe('Ids of tasks that must complete first')
    .register(flag, { value: 'id' }),
  notify: z.boolean().optional().describe('Desktop notice'),
});

/** A new argument belongs in `taskSettings`. Those listed here are resolved before the task is stored. */
export const taskArguments = z.strictObject({
  prompt: promptText.describe('The whole goal; the child sees nothing else'),
  // First, where a model reads them.
  ...taskSettings.pick({ verify: true, success_criteria: true }).shape,
  ...childArguments.shape,
  agent: shortText
    .optional()
    .describe('claude, codex, gemini, opencode, copilot, a configured one, or auto')
    .register(flag, { value: 'name' }),
  permission_mode: childArguments.shape.permission_mode.describe('Default auto'),
  timeout_seconds: durationSeconds
    .optional()
    .describe(`Working time. Default ${LIMITS.taskSeconds}`)
    .register(flag, { name: '--timeout' }),
  ...taskSettings.shape,
  max_retries: z
    .int()
    .min(0)
    .max(LIMITS.maxRetries)
    .optional()
    .describe(`Default ${LIMITS.retries}`)
    .register(flag, { help: 'After transient faults' }),
  machine: shortText.optional().describe('A cluster machine, or any; needs project').register(flag, { value: 'name' }),
  ...queueArguments.shape,
});

export type QueueArguments = z.output<typeof queueArguments>;
export type TaskArguments = z.output<typeof taskArguments>;

const pick = z
  .enum(['first_verified'])
  .optional()
  .describe('parallel: keep the first step whose check passes, cancel the rest');

export const flatStep = taskArguments.partial().extend({ route: z.enum(['chain', 'parallel']).optional(), pick });

export type StepArguments = z.output<typeof flatStep> & { steps?: StepArguments[] };

const step: z.ZodType<StepArguments, StepArguments> = flatStep.extend({
  steps: z.lazy(() => z.array(step).max(LIMITS.flowSteps)).optional(),
});

/** What only a flow takes. */
export const flowOwnArguments = z.strictObject({
  route: z
    .enum(['chain', 'parallel', 'auto', 'single'])
    .register(flag, { help: 'Run it as a flow; auto has a model split the prompt' }),
  steps: z.array(step).max(LIMITS.flowSteps).optional(),
  prompt: promptText.optional().describe('auto: the goal to split. Otherwise the default for steps'),
  pick,
  hints: z
    .union([longText, z.array(longText).max(20)])
    .optional()
    .describe('auto: advice for the router'),
  routing_prompt: longText.optional().describe("auto: replaces the router's instructions"),
  dry_run: z.boolean().optional().describe('auto: return only the route, ready to submit'),
});

export const flowArguments = z.strictObject({ ...taskArguments.partial().shape, ...flowOwnArguments.shape });

export type FlowArguments = z.output<typeof flowArguments>;
