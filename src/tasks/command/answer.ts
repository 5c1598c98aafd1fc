import { closeSync, constants as files, openSync, writeSync } from 'node:fs';
import type { Environment } from '../../core/environment.ts';
import { LegateError, messageOf, refuseIf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { CommandTask } from '../../core/task.ts';
import type { StartedCommand, TmuxSession } from '../../core/terminal.ts';
import { byteLength } from '../../core/text.ts';
import { requireRunnable } from '../../sessions/authority.ts';
import type { Caller } from '../../sessions/caller.ts';
import { Tmux } from '../../system/tmux.ts';
import type { Services } from '../services.ts';
import { asScript, denialOf } from './draft.ts';
import { inputPipeOf } from './keeper-protocol.ts';
import { endFileOf } from './launch.ts';

type AnswerServices = Pick<Services, 'home' | 'config' | 'store' | 'commandLines'>;

/** Such as y, 2 or a name: what a prompt asks for. */
const PLAIN_WORD = /^[\w.-]*$/;

/** Types a line into a running command. The line is not stored, since it may be a password. Gives the notice. */
export async function answerCommand(task: CommandTask, message: string, caller: Caller, services: AnswerServices) {
  refuseIf(typingRefusal(task));
  const line = message.replace(/\r?\n$/, '');
  if (/\p{Cc}/u.test(line) || byteLength(line) >= LIMITS.typedBytes) {
    const rule = `one line of under ${LIMITS.typedBytes} bytes, with no control characters`;
    throw new LegateError('invalid', `An answer to a command is ${rule}. Send each line by itself.`);
  }
  requireMayType(task, line, caller, services);
  const { launch } = task.progress;
  try {
    if (launch?.tmux) await typeInPane(launch.tmux, launch, line, caller.env);
    else if (launch) writeToPipe(inputPipeOf(endFileOf(services.home, launch.tag)), line);
  } catch (error) {
    const fix = 'task_status or "legate status" shows whether it still runs.';
    throw new LegateError('unavailable', `The line did not reach task ${task.id} (${messageOf(error)}). ${fix}`);
  }
  return 'The line was typed.';
}

export function typingRefusal({ id, status, progress: { launch } }: CommandTask): string | undefined {
  if (status !== 'running' || !launch)
    return `Task ${id} is ${status}, and only a command that has started and not ended can be answered.`;
  return launch.takesInput ? undefined : `Task ${id} has no input to type into. Start it anew with tty.`;
}

/** What reads the line may be a shell, so the line is held to the rules for commands too. */
function requireMayType({ id, cwd }: CommandTask, line: string, caller: Caller, services: AnswerServices): void {
  const started = services.commandLines.get(id) ?? { command: services.store.tasks.textsOf(id).prompt, env: {} };
  requireRunnable(caller, asScript(started), cwd, services);
  const denial = line.trim() && denialOf({ command: line, env: {} }, cwd, caller.env, services);
  if (denial) throw new LegateError('forbidden', denial);
  if (!PLAIN_WORD.test(line)) requireRunnable(caller, line, cwd, services);
}

/** Into the command's own pane: someone who attached may have opened a shell beside it. */
async function typeInPane(
  { command, name }: TmuxSession,
  { keeper, tag }: StartedCommand,
  line: string,
  env: Environment,
) {
  const tmux = new Tmux(command, env);
  const panes = await tmux.run(['list-panes', '-s', '-t', `=${name}:`, '-F', '#{pane_pid} #{pane_id}']);
  const pane = new RegExp(`^${keeper.pid} (%\\d+)$`, 'm').exec(panes)?.[1];
  if (!pane) throw new Error('its pane is gone');
  await tmux.paste(pane, `${line}\n`, tag);
}

function writeToPipe(path: string, line: string): void {
  const pipe = openSync(path, files.O_WRONLY | files.O_NONBLOCK);
  try {
    writeSync(pipe, `${line}\r`);
  } finally {
    closeSync(pipe);
  }
}
