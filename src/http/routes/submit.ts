import { z } from 'zod';
import { LegateError } from '../../core/errors.ts';
import { refusalOf } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { PUBLIC_STATUS } from '../../core/public-task.ts';
import { validate } from '../../core/validate.ts';
import { roughPrompt, taskDraft, webhookUrl } from '../../operations/contract/http.ts';
import { taskOperations } from '../../operations/contract/tasks.ts';
import type { TaskView } from '../../operations/contract/views.ts';
import { promptText } from '../../sessions/arguments.ts';
import { taskArguments } from '../../tasks/arguments.ts';
import { camelKeys, camelSchema, snakeKeys } from '../casing.ts';
import { taskStatus } from '../replies.ts';
import { type Exchange, emptyBody, route } from '../route.ts';

/** What a body takes besides the tool's arguments. */
export const httpOnly = {
  timeout: taskArguments.shape.timeout_seconds.describe('Short for timeoutSeconds'),
  maxBudget: taskArguments.shape.max_budget_usd.describe('Short for maxBudgetUsd'),
  webhookUrl: webhookUrl.optional().describe('Posted to when the task ends'),
  hold: z.boolean().optional().describe('Store it without queueing it, until POST run'),
};

const settings = camelSchema(taskArguments.omit({ prompt: true })).extend(httpOnly);

const newTask = settings.extend({
  prompt: promptText,
  ...camelKeys(taskOperations.task.input.pick({ mode: true, wait_seconds: true }).shape),
});

const batch = settings.omit({ name: true }).extend({ prompts: z.array(promptText).min(1).max(LIMITS.httpBatchTasks) });

export const submitted = taskStatus.extend({ warnings: z.array(z.string()) });
const verdict = z.object({ valid: z.boolean(), errors: z.array(z.string()), warnings: z.array(z.string()) });
const draft = camelSchema(taskDraft);

export const submitRoutes = [
  route(
    { on: 'POST /api/tasks', summary: 'Queue a task', input: newTask, reply: submitted, startsWork: true },
    async ({ prompt, mode, waitSeconds, ...rest }, exchange) => {
      const [task] = await submit([prompt], rest, exchange);
      if (!task) throw new Error('The daemon gave no task.');
      return afterWait(task, { mode, waitSeconds }, exchange);
    },
  ),

  route(
    {
      on: 'POST /api/tasks/batch',
      summary: 'Queue several tasks: all, or none',
      input: batch,
      reply: z.array(submitted),
      startsWork: true,
    },
    ({ prompts, ...rest }, exchange) => submit(prompts, rest, exchange),
  ),

  route(
    {
      on: 'POST /api/validate',
      summary: 'Check the body of POST /api/tasks or of a batch, and store nothing',
      input: z.looseObject({}),
      reply: verdict,
    },
    async (body, exchange) => {
      try {
        const tasks = await check(body, exchange);
        return { valid: true, errors: [], warnings: [...new Set(tasks.flatMap(({ warnings }) => warnings))] };
      } catch (error) {
        if (!(error instanceof LegateError)) throw error;
        return { valid: false, errors: refusalOf(error).message.split('\n'), warnings: [] };
      }
    },
  ),

  route(
    {
      on: 'POST /api/elaborate',
      summary: 'A model turns a rough prompt into a draft for POST /api/tasks',
      input: roughPrompt,
      reply: draft,
    },
    async (input, { client, signal }) => camelKeys(await client.call('task_elaborate', input, signal)),
  ),

  route(
    {
      on: 'POST /api/tasks/:id/elaborate',
      summary: "The same for a stored task's prompt. The task does not change",
      input: emptyBody,
      reply: draft,
    },
    async (_, { client, id, signal }) => camelKeys(await client.call('task_elaborate', { task_id: id }, signal)),
  ),
];

export function statusOf({ task_id, status }: TaskView): z.output<typeof taskStatus> {
  return { id: task_id, status: PUBLIC_STATUS[status], state: status };
}

export function submittedOf(task: TaskView): z.output<typeof submitted> {
  return { ...statusOf(task), warnings: task.warnings ?? [] };
}

export async function afterWait(
  task: z.output<typeof submitted>,
  { mode, waitSeconds }: Pick<z.output<typeof newTask>, 'mode' | 'waitSeconds'>,
  { client, signal }: Exchange,
) {
  const wait_seconds = waitSeconds ?? (mode === 'sync' ? LIMITS.maxWaitSeconds : 0);
  if (wait_seconds === 0) return task;
  const now = await client.call('task_status', { task_id: task.id, wait_seconds }, signal);
  return 'task_id' in now ? { ...task, ...statusOf(now) } : task;
}

export function toolArguments({ timeout, maxBudget, agent, ...rest }: z.output<typeof settings>) {
  return snakeKeys({
    timeoutSeconds: timeout,
    maxBudgetUsd: maxBudget,
    ...rest,
    agent: agent === 'claude-sdk' ? 'claude' : agent,
  });
}

function check(body: object, exchange: Exchange) {
  if ('prompts' in body) {
    const { prompts, ...rest } = validate(batch, body);
    return submit(prompts, rest, exchange, 'check');
  }
  const { prompt, mode: _, waitSeconds: __, ...rest } = validate(newTask, body);
  return submit([prompt], rest, exchange, 'check');
}

async function submit(prompts: string[], given: z.output<typeof settings>, { client }: Exchange, action = 'queue') {
  const { webhookUrl, hold, ...rest } = given;
  const shared = toolArguments(rest);
  const { tasks } = await client.callUnchecked('task_batch', {
    tasks: prompts.map((prompt) => ({ ...shared, prompt })),
    // What is left to go wrong is in the shared settings, and not in one of the prompts.
    origins: prompts.map(() => ''),
    action: hold && action === 'queue' ? 'store' : action,
    webhook_url: webhookUrl,
  });
  return tasks.map(submittedOf);
}
