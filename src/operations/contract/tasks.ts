import { z } from 'zod';
import { LAND_MODES } from '../../core/landing.ts';
import { LIMITS } from '../../core/limits.ts';
import { TASK_STATUSES } from '../../core/task-status.ts';
import { TASK_ACTIONS } from '../../core/task-summary.ts';
import { promptText, shortText } from '../../sessions/arguments.ts';
import { flowArguments, flowOwnArguments, taskArguments } from '../../tasks/arguments.ts';
import { outputWaitArguments } from '../../tasks/command/arguments.ts';
import { webhookUrl } from './http.ts';
import { manyArguments, manyView, selection } from './many.ts';
import { cursorText, idText, type Operation, waitSeconds } from './operation.ts';
import { taskList, taskView } from './views.ts';

const start = {
  mode: z.enum(['background', 'sync']).optional().describe('Default background; sync waits for the end'),
  wait_seconds: waitSeconds,
};

const submission = {
  action: z.enum(['queue', 'store', 'check']).default('queue'),
  webhook_url: webhookUrl.optional(),
};

const control = z.strictObject({
  task_id: idText.optional(),
  action: z.enum(TASK_ACTIONS),
  message: promptText.optional(),
  land: z.enum(LAND_MODES).optional(),
  ...selection,
});

const route = z.looseObject({ route: z.enum(['single', 'chain', 'parallel']) });

export const taskOperations = {
  task: {
    description:
      'Hand a goal to a background agent. Legate gates its actions, runs verify after each round and sends failures back until it passes. Returns at once.',
    input: taskArguments.extend(start),
    output: taskView,
    effect: 'repeats',
  },
  task_status: {
    description:
      'With ids: waits until a task needs you or all have ended, and gives the report; wait_seconds 0 only looks. With none: lists and searches.',
    input: z.strictObject({
      task_id: idText.optional(),
      task_ids: z.array(idText).min(1).max(LIMITS.waitedTasks).optional(),
      until: z.enum(['all', 'any']).optional().describe('any: return when the first ends'),
      query: z.string().max(1000).optional(),
      status: z.enum(TASK_STATUSES).optional(),
      tag: shortText.optional(),
      limit: z.int().min(1).max(LIMITS.maxListRows).optional(),
      cursor: cursorText,
      ask_user: z.boolean().optional(),
      ...outputWaitArguments.shape,
      wait_seconds: waitSeconds,
    }),
    output: z.union([taskView, taskList]),
    effect: 'reads',
  },
  task_control: {
    description:
      'Act on a task. answer (its question or prompt) and reject (its review) need message; retry takes advice in it. undo restores the files that it changed. merge brings its worktree in now, land once the result is verified; discard deletes it. start queues a pending task. pause and resume: a pilot. cancel, retry and discard also take task_ids, or status and tag.',
    input: control,
    // task_status lists the statuses already.
    advertised: control.extend({ status: z.string().optional() }),
    output: z.union([taskView, manyView]),
    effect: 'once',
  },
  task_control_many: {
    description: 'task_control for several tasks, with a result for each however many they are.',
    input: manyArguments,
    output: manyView,
    effect: 'once',
  },
  task_flow: {
    description:
      'Run several tasks as one. chain: each step gets the last result and its files. parallel: steps that write get worktrees; a step may be a chain. auto: a model splits prompt (agent "auto" lets it pick agents). Steps take task\'s arguments; given here they are the steps\' defaults, but max_budget_usd caps the whole. Returns at once.',
    input: flowArguments.extend(start),
    advertised: z.looseObject({
      ...flowOwnArguments.shape,
      steps: z.array(z.looseObject({ prompt: z.string().optional() })).optional(),
      ...z.object({ cwd: z.string(), agent: z.string(), verify: z.string(), max_budget_usd: z.number() }).partial()
        .shape,
    }),
    output: z.union([taskView, route]),
    effect: 'repeats',
  },
  task_batch: {
    description: 'Submit tasks that may depend on each other by name: all of them, or none.',
    input: z.strictObject({
      tasks: z.array(taskArguments).min(1).max(LIMITS.batchTasks),
      origins: z.array(z.string()).optional().describe('Where each entry stands, for errors'),
      ...submission,
    }),
    output: z.object({ tasks: z.array(taskView) }),
    effect: 'repeats',
  },
  flow_submit: {
    description: 'task_flow without a wait, which can also store the flow as pending or only check it.',
    input: z.strictObject({ flow: flowArguments, ...submission }),
    output: z.union([z.object({ task: taskView }), z.object({ plan: route })]),
    effect: 'repeats',
  },
} satisfies Record<string, Operation>;
