import { z } from 'zod';
import { LegateError } from '../../core/errors.ts';
import { LAND_MODES, type LandMode } from '../../core/landing.ts';
import { hasEnded } from '../../core/task-status.ts';
import type { TaskAction } from '../../core/task-summary.ts';
import { manyArguments, manyView } from '../../operations/contract/many.ts';
import { promptText } from '../../sessions/arguments.ts';
import { camelSchema, deepCamelSchema, deepCamelValue, snakeKeys } from '../casing.ts';
import { done, taskStatus } from '../replies.ts';
import { type Exchange, emptyBody, nothing, route } from '../route.ts';
import { statusOf } from './submit.ts';

const reply = done.extend(taskStatus.shape);
const needsMessage = z.strictObject({ message: promptText });
const takesMessage = needsMessage.partial();

type Body = { message?: string; land?: LandMode };

const ACTIONS: [TaskAction, summary: string, z.ZodType<Body>][] = [
  ['start', 'Queue a held task', emptyBody],
  ['cancel', 'Cancel the task, also while it runs', emptyBody],
  ['answer', "Answer the task's question, or type a line into its command", takesMessage],
  ['accept', 'Accept work that waits for review', emptyBody],
  ['reject', 'Send reviewed work back, with what has to change', needsMessage],
  ['retry', 'Run a task that ended badly again, perhaps with advice', takesMessage],
  ['merge', "Bring the task's worktree into the checkout", emptyBody],
  [
    'land',
    'Queue it to land on its branch once verified, or with land "pr" to open a pull request',
    takesMessage.extend({ land: z.enum(LAND_MODES).optional() }),
  ],
  ['undo', 'Restore the files that the task changed', emptyBody],
  ['pause', 'Pause a pilot', emptyBody],
  ['resume', 'Resume a pilot', emptyBody],
  ['discard', "Delete the task's worktree", emptyBody],
];

export const controlRoutes = [
  route(
    {
      on: 'DELETE /api/tasks/:id',
      summary: 'Cancel a waiting task. 409 if it runs, 400 if it has ended',
      input: nothing,
      reply: done,
    },
    async (_, { id, client }) => {
      const { withdrawn, status } = await client.call('task_withdraw', { task_id: id });
      if (withdrawn) return { ok: true as const };
      if (hasEnded(status)) throw new LegateError('invalid', `Task ${id} has already ended as ${status}.`);
      throw new LegateError('wrong_state', `Task ${id} is ${status}. To stop it, POST /api/tasks/${id}/cancel.`);
    },
  ),

  route(
    { on: 'POST /api/tasks/:id/run', summary: 'Queue a held task, or one that ended badly', input: emptyBody, reply },
    async (_, exchange) => {
      const { status } = await exchange.client.call('task_detail', { task_id: exchange.id });
      return control(hasEnded(status) ? 'retry' : 'start', {}, exchange);
    },
  ),

  route(
    {
      on: 'POST /api/tasks/control',
      summary: 'Cancel, retry or discard several tasks, named by id or by status, tag and project',
      input: camelSchema(manyArguments),
      reply: deepCamelSchema(manyView),
    },
    async (input, { client }) =>
      deepCamelValue(manyView, await client.callUnchecked('task_control_many', snakeKeys(input))),
  ),

  ...ACTIONS.map(([action, summary, input]) =>
    route({ on: `POST /api/tasks/:id/${action}`, summary, input, reply }, (body, exchange) =>
      control(action, body, exchange),
    ),
  ),
];

async function control(action: TaskAction, { message, land }: Body, { id, client }: Exchange) {
  const task = await client.call('task_control', { task_id: id, action, message, land });
  return { ok: true as const, ...statusOf(task), notice: task.notice };
}
