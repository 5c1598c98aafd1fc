import { z } from 'zod';
import { LIMITS } from '../../core/limits.ts';
import { PUBLIC_STATUS, PUBLIC_STATUSES, publicTask, statesOf } from '../../core/public-task.ts';
import { TASK_STATUSES } from '../../core/task-status.ts';
import { jsonBytes } from '../../operations/views/pages.ts';
import { approval, taskRow, taskStatus, type WholeTask, wholeTask } from '../replies.ts';
import { type Exchange, eventId, nothing, pageOf, paging, route } from '../route.ts';
import { readTask, viewApproval } from '../views.ts';

const filters = z.object({
  q: z.string().max(1000).optional().describe('Each word has to occur, in any letter case'),
  status: z.enum(PUBLIC_STATUSES).optional(),
  state: z.enum(TASK_STATUSES).optional(),
  tag: z.string().max(200).optional(),
  project: z.string().max(200).optional(),
  ...paging,
});

const execution = taskStatus.omit({ id: true }).extend({
  attempt: z.number(),
  startedAt: taskRow.shape.startedAt,
  completedAt: taskRow.shape.completedAt,
  error: z.string().nullable(),
});

export const taskRoutes = [
  route(
    {
      on: 'GET /api/tasks',
      summary: 'Tasks, newest first. q looks in prompts',
      input: filters.extend({ outputs: z.stringbool().optional().describe('q looks in outputs too') }),
      reply: z.array(taskRow),
    },
    async ({ outputs, ...input }, exchange) =>
      pageOf((await find(input, !outputs, exchange)).map(publicTask), input.limit, exchange),
  ),

  route(
    {
      on: 'GET /api/tasks/search',
      summary: 'Whole tasks, newest first. q looks in prompts and outputs',
      input: filters,
      reply: z.array(wholeTask),
    },
    async (input, exchange) => {
      const tasks: WholeTask[] = [];
      let bytes = 0;
      for (const { task_id } of await find(input, false, exchange)) {
        tasks.push(await readTask(task_id, exchange.client));
        bytes += jsonBytes(tasks.at(-1));
        if (bytes > LIMITS.httpPageBytes) return pageOf(tasks, tasks.length, exchange);
      }
      return pageOf(tasks, input.limit, exchange);
    },
  ),

  route(
    {
      on: 'GET /api/tasks/:id',
      summary: 'One whole task',
      input: z.object({ after: eventId.describe('Only events after this id') }),
      reply: wholeTask,
    },
    ({ after }, { id, client }) => readTask(id, client, after),
  ),

  route(
    {
      on: 'GET /api/tasks/:id/executions',
      summary: 'Each time that the task was started',
      input: nothing,
      reply: z.array(execution),
    },
    async (_, exchange) => {
      const { executions } = await detailOf(exchange);
      return executions.map(({ attempt, started_at, ended_at, status, error }) => ({
        attempt,
        status: PUBLIC_STATUS[status],
        state: status,
        startedAt: started_at,
        completedAt: ended_at ?? null,
        error: error ?? null,
      }));
    },
  ),

  route(
    {
      on: 'GET /api/tasks/:id/question',
      summary: 'What a blocked task waits for',
      input: nothing,
      reply: z.object({ question: z.string().nullable(), approvals: z.array(approval) }),
    },
    async (_, exchange) => {
      const { question, pending_approvals } = await detailOf(exchange);
      return { question: question ?? null, approvals: pending_approvals.map(viewApproval) };
    },
  ),

  route(
    {
      on: 'GET /api/tasks/:id/diff',
      summary: "The task's changes as a patch",
      input: nothing,
      reply: z.object({ diff: z.string() }),
    },
    (_, { id, client }) => client.call('task_diff', { task_id: id }),
  ),
];

async function find(
  { q, status, state, ...rest }: z.output<typeof filters>,
  promptsOnly: boolean,
  { client }: Exchange,
) {
  const named = status ? statesOf(status).filter((each) => (state ?? each) === each) : state && [state];
  return (await client.call('task_summaries', { ...rest, query: q, statuses: named, promptsOnly })).tasks;
}

function detailOf({ id, client }: Exchange) {
  return client.call('task_detail', { task_id: id });
}
