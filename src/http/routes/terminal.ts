import { z } from 'zod';
import { taskOperations } from '../../operations/contract/tasks.ts';
import { terminalOperations } from '../../operations/contract/terminal.ts';
import { type TaskView, taskView } from '../../operations/contract/views.ts';
import { camelKeys, camelSchema, snakeKeys } from '../casing.ts';
import { route } from '../route.ts';
import { submitted, submittedOf } from './submit.ts';

const { task_command, task_pilot } = terminalOperations;

const progress = submitted.extend(
  camelKeys(taskView.pick({ waited: true, output: true, exit_code: true, tmux_session: true, notice: true }).shape),
);

const waiting = taskOperations.task_status.input
  .pick({ task_ids: true, until: true, wait_for: true, quiet_seconds: true, wait_seconds: true })
  .required({ task_ids: true });

export const terminalRoutes = [
  route(
    {
      on: 'POST /api/commands',
      summary: 'Run a long shell command in tmux, with a log',
      input: camelSchema(task_command.input),
      reply: progress,
      startsWork: true,
    },
    (input, { client, signal }) => client.callUnchecked('task_command', snakeKeys(input), signal).then(progressOf),
  ),

  route(
    {
      on: 'POST /api/pilots',
      summary: 'Keep the agent in a tmux session moving',
      input: camelSchema(task_pilot.input),
      reply: progress,
      startsWork: true,
    },
    (input, { client }) => client.callUnchecked('task_pilot', snakeKeys(input)).then(progressOf),
  ),

  route(
    {
      on: 'POST /api/wait',
      summary: "Wait until tasks end or need someone, or until a command's output matches",
      input: camelSchema(waiting),
      reply: z.array(progress),
    },
    async ({ taskIds, ...rest }, { client, signal }) => {
      const named = taskIds.length === 1 ? { taskId: taskIds[0] } : { taskIds };
      const view = await client.callUnchecked('task_status', snakeKeys({ ...named, ...rest }), signal);
      return ('tasks' in view ? view.tasks : [view]).map(progressOf);
    },
  ),
];

function progressOf(task: TaskView): z.output<typeof progress> {
  const { waited, output, exit_code, tmux_session, notice } = task;
  return { ...submittedOf(task), ...camelKeys({ waited, output, exit_code, tmux_session, notice }) };
}
