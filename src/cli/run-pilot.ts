import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { z } from 'zod';
import type { Client } from '../client/client.ts';
import { readTextFile } from '../config/text-file.ts';
import { coerce } from '../core/coerce.ts';
import { LegateError, messageOf } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { hasEnded } from '../core/task-status.ts';
import { plural } from '../core/text.ts';
import { validate } from '../core/validate.ts';
import type { TaskView } from '../operations/contract/views.ts';
import { pilotArguments } from '../tasks/pilot/arguments.ts';
import { conclude, headline, waitFor } from './follow.ts';
import { tell, wrap } from './layout.ts';
import { type ArgumentFlag, argumentFlagsOf, argumentsOf } from './options.ts';
import type { JsonOption } from './output.ts';
import { beforeLeaving, EXIT, print, printJson, printLines } from './output.ts';

export type PilotOptions = JsonOption & { config?: string; detach?: boolean };

/** Starts a pilot and, unless detached, stays with it: its decisions go out, and orders come in on stdin. */
export async function runPilot(command: Command, options: PilotOptions, client: Client): Promise<void> {
  const fromFile = options.config ? settingsIn(options.config, argumentFlagsOf(command)) : {};
  const settings = { ...fromFile, ...argumentsOf(command) };
  if (!settings.tmux_session) throw new LegateError('invalid', 'Name the tmux session to watch: --session NAME.');
  const input = validate(pilotArguments, settings);
  const started = client.call('task_pilot', input);
  let hasQuit = false;
  const quit = async () => {
    hasQuit = true;
    await client.call('task_control', { task_id: (await started).task_id, action: 'cancel' });
  };
  const report = (error: unknown) => tell(messageOf(error));
  if (!options.detach) {
    // A pilot in the foreground does not go on typing once its terminal or its reader is gone.
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => void quit().catch(report));
    beforeLeaving(() => quit().catch(report));
  }
  const task = await started;
  const { task_id } = task;
  if ((input.decision_mode ?? 'rule') === 'rule' && (input.goal ?? input.agent ?? input.model) && !options.json)
    tell('Warning: Rule mode asks no model, so it ignores a goal, agent or model. Add --decision-mode model.');
  for (const warning of task.warnings ?? []) tell(`Warning: ${warning}`);
  if (options.detach) return printStatus(task, options);
  if (!options.json) tell(`Started ${task_id}. Type start, stop, status or quit. Ctrl-C quits.`);

  const obey = async (word: string) => {
    const action = word === 'start' ? 'resume' : word === 'stop' ? 'pause' : undefined;
    if (action) printStatus(await client.call('task_control', { task_id, action }), options);
    else if (word === 'status') for (const now of await waitFor([task_id], client, 0)) printStatus(now, options);
    else if (word === 'quit' || word === 'exit') await quit();
    else if (word) tell('Type start, stop, status or quit.');
  };
  let orders = Promise.resolve();
  const lines = createInterface({ input: process.stdin }).on('line', (line) => {
    orders = orders.then(() => obey(line.trim().toLowerCase())).catch(report);
  });
  try {
    await tellDecisions(task_id, options, client);
    await orders;
  } finally {
    lines.close();
    process.stdin.destroy();
  }
  const ended = await waitFor([task_id], client, 0);
  if (options.json) for (const now of ended) printStatus(now, options);
  else await conclude(ended, options, client);
  process.exitCode = hasQuit || ended[0]?.status === 'completed' ? EXIT.success : EXIT.failed;
}

/** A key is a flag's name, in any case style, or the tool's argument. */
function settingsIn(path: string, flags: ArgumentFlag[]): Record<string, unknown> {
  const plain = (name: string) => name.replace(/[-_]/g, '').toLowerCase();
  const argumentFor = (key: string) =>
    flags.find((flag) => [flag.argument, flag.attributeName()].map(plain).includes(plain(key)))?.argument ?? key;
  const text = readTextFile(path, LIMITS.taskFileBytes);
  try {
    const settings = validate(z.record(z.string(), z.unknown()), JSON.parse(text));
    const named = Object.fromEntries(Object.entries(settings).map(([key, value]) => [argumentFor(key), value]));
    return validate(pilotArguments.partial(), coerce(pilotArguments, named));
  } catch (error) {
    throw new LegateError('invalid', `Cannot use ${path} as the pilot's JSON settings: ${messageOf(error)}`);
  }
}

/** Until the task ends. */
async function tellDecisions(task_id: string, { json }: PilotOptions, client: Client): Promise<void> {
  for (let after = 0; ; ) {
    const { events } = await client.call('events', { task_id, after, wait_seconds: LIMITS.maxWaitSeconds });
    for (const event of events) {
      if (event.type === 'task_state' && hasEnded(event.status)) return;
      if (event.type === 'note' && !json)
        printLines(wrap(`${new Date(event.at).toTimeString().slice(0, 8)} ${event.text}`));
      after = event.seq;
    }
  }
}

/** As JSON, each status is one line. */
function printStatus(task: TaskView, { json }: PilotOptions): void {
  if (json) printJson(task, 0);
  else print(`${headline(task)}  (${plural(task.rounds, 'nudge')})`);
  if (task.question && !json) printLines(wrap(task.question));
}
