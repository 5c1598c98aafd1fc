import { environmentOf } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import { oneLine } from '../../core/text.ts';
import { projectPath } from '../../sessions/caller.ts';
import { taskStatus } from '../replies.ts';
import { emptyBody, route } from '../route.ts';
import { statusOf } from './submit.ts';

export const scriptRoutes = [
  route(
    {
      on: 'POST /api/scripts/:name',
      summary: 'Run a command that the config names, as a command task',
      input: emptyBody,
      reply: taskStatus,
      startsWork: true,
    },
    async (_, { id: name, client, config }) => {
      const { scripts } = config();
      const script = Object.hasOwn(scripts, name) ? scripts[name] : undefined;
      if (!script) {
        const known = Object.keys(scripts).join(', ') || 'none';
        throw new LegateError(
          'not_found',
          `There is no script "${oneLine(name, 60)}" (configured: ${known}). Add it under [scripts] in the config.`,
        );
      }
      const cwd = script.cwd && projectPath(script.cwd, environmentOf(process.env));
      return statusOf(await client.call('task_command', { name, command: script.command, cwd }));
    },
  ),
];
