import { type Command, Option } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { describePause } from '../../core/pause.ts';
import { hasEnded } from '../../core/task-status.ts';
import { conclude, needsSomeone, newlyPaused, type OnPause, waitFor } from '../follow.ts';
import { tell } from '../layout.ts';
import { addCommand, toNumber } from '../options.ts';
import { EXIT, type JsonOption, show } from '../output.ts';
import { waitForSession } from '../session-reply.ts';

type Options = JsonOption & {
  timeout?: number;
  any?: boolean;
  orPaused?: boolean;
  waitFor?: string;
  quietFor?: number;
};

export function addWaitCommand(program: Command, client: Client): void {
  addCommand(program, 'wait <id...>', 'wait until work ends or needs someone', 'wait t_3kq && git push')
    .option('--timeout <seconds>', 'give up waiting after this long', toNumber)
    .addOption(new Option('--any', 'return when the first task ends').conflicts(['waitFor', 'quietFor']))
    .option('--or-paused', 'also return, once, when a usage limit or an outage pauses a task')
    .option('--wait-for <regex>', "wait until a command's output matches")
    .option('--quiet-for <seconds>', 'wait until a command is silent this long', toNumber)
    .action(async (ids: string[], options: Options) => {
      if (options.waitFor !== undefined || options.quietFor !== undefined) return waitForOutput(ids, options, client);
      const session = ids.find((id) => id.startsWith('s_'));
      if (session === undefined) {
        const onPause = options.orPaused ? () => true : mentionPause;
        const tasks = await (options.any ? waitForFirst : waitFor)(ids, client, options.timeout, onPause);
        await conclude(tasks, options, client);
      } else if (ids.length === 1) await waitForSession(session, options, client, options.timeout);
      else throw new LegateError('invalid', `Several ids have to be tasks. Wait for the session ${session} by itself.`);
    });
}

const mentionPause: OnPause = ({ task_id, paused }) => {
  if (paused) tell(`${task_id}: ${describePause(paused)}`);
  return false;
};

/** The tasks that have ended or need someone. If the time runs out first, all of them. */
async function waitForFirst(task_ids: string[], client: Client, seconds = Number.POSITIVE_INFINITY, onPause?: OnPause) {
  const deadline = performance.now() + seconds * 1000;
  for (;;) {
    const left = Math.max(0, deadline - performance.now()) / 1000;
    const reply = await client.call('task_status', {
      task_ids,
      until: 'any',
      wait_seconds: Math.min(left, LIMITS.maxWaitSeconds),
    });
    const paused = newlyPaused(reply).filter((task) => onPause?.(task));
    if (paused.length > 0) return paused;
    const tasks = await waitFor(task_ids, client, 0);
    const first = tasks.filter((task) => hasEnded(task.status) || needsSomeone(task));
    if (first.length > 0) return first;
    if (left === 0) return tasks;
  }
}

async function waitForOutput([task_id, ...others]: string[], options: Options, client: Client): Promise<void> {
  const { waitFor: wait_for, quietFor: quiet_seconds, timeout = LIMITS.maxWaitSeconds } = options;
  if (others.length > 0)
    throw new LegateError('invalid', '--wait-for and --quiet-for follow one command. Give one id.');
  if (wait_for === '') throw new LegateError('invalid', '--wait-for is empty. Give it a regular expression.');
  const wait_seconds = Math.min(timeout, LIMITS.maxWaitSeconds);
  const task = await client.call('task_status', { task_id, wait_for, quiet_seconds, wait_seconds });
  if (!('task_id' in task)) throw new Error('The daemon gave a list for one task.');
  show(options, task, [task.report ?? task.output, task.notice].filter(Boolean).join('\n'));
  if (task.waited === 'gave_up') process.exitCode = EXIT.needsYou;
  else if (task.waited === 'ended' && (wait_for || task.status !== 'completed')) process.exitCode = EXIT.failed;
}
