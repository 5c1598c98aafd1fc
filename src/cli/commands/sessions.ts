import { type Command, Option } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
import { describeSilence } from '../../core/silence.ts';
import type { SessionView } from '../../operations/contract/views.ts';
import { tell } from '../layout.ts';
import { addCommand, argumentsOf, toSeconds } from '../options.ts';
import { type JsonOption, show } from '../output.ts';
import { printSession, waitForSession } from '../session-reply.ts';

type WaitOptions = JsonOption & { waitSeconds?: number; detach?: boolean };

const STOPS = {
  interrupt: 'stop only the turn, and keep the session',
  merge: 'close it, and bring its worktree into the checkout',
  discard: 'close it, and delete its worktree',
} as const;

export function addSessionCommands(program: Command, client: Client): void {
  const delegate = addCommand(
    program,
    'delegate <prompt>',
    'start a session, and see each action before it runs',
    'delegate "Why does the build fail?" --agent codex',
    'delegate "Rename User to Account" --permission-mode auto --worktree',
  );
  withWaitFlags(delegate).action(async (prompt: string, options: WaitOptions) => {
    const [{ validate }, { childArguments }] = await Promise.all([
      import('../../core/validate.ts'),
      import('../../sessions/arguments.ts'),
    ]);
    const settings = validate(childArguments, argumentsOf(delegate));
    await reply(await client.call('cli_delegate', { prompt, ...settings, wait_seconds: 0 }), options, client);
  });

  const respond = addCommand(
    program,
    'respond <id> <message>',
    "answer a session's question, or follow up",
    'respond s_9dw "Now add a test"',
  );
  withWaitFlags(respond).action(async (id: string, message: string, options: WaitOptions) => {
    const session_id = sessionId(id, `legate answer ${id} "..."`);
    await reply(await client.call('cli_respond', { session_id, message, wait_seconds: 0 }), options, client);
  });

  const stop = addCommand(program, 'stop <id>', 'end a session and its processes', 'stop s_9dw', 'stop s_9dw --merge');
  for (const [name, help] of Object.entries(STOPS)) {
    stop.addOption(new Option(`--${name}`, help).conflicts(Object.keys(STOPS).filter((other) => other !== name)));
  }
  stop.action(async (id: string, options: JsonOption & Record<string, unknown>) => {
    const session_id = sessionId(id, `legate cancel ${id}`);
    const action = Object.keys(STOPS).find((name) => options[name]);
    printSession(await client.callUnchecked('cli_stop', { session_id, action }), options);
  });

  addCommand(program, 'sessions', 'list sessions, newest first', 'sessions')
    .option('--before <id>', 'only those older than this one')
    .action(async (options: JsonOption & { before?: string }) => {
      const list = await client.call('cli_status', { cursor: options.before });
      if (!('sessions' in list)) throw new Error('The daemon gave one session for a list.');
      const rows = list.sessions.map(({ session_id, status, agent, title, silent_seconds }) =>
        [
          session_id,
          status.padEnd(17),
          agent.padEnd(8),
          silent_seconds === undefined ? title : `[${describeSilence(silent_seconds)}] ${title}`,
        ].join('  '),
      );
      const older = list.cursor ? [`Older ones: legate sessions --before ${list.cursor}`] : [];
      show(options, list, [...rows, ...older].join('\n') || 'No sessions. Start one with: legate delegate "..."');
    });
}

function withWaitFlags(command: Command): Command {
  return command
    .option('--wait-seconds <seconds>', 'give up waiting after this long; the session goes on', toSeconds)
    .addOption(new Option('-d, --detach', 'return at once').conflicts('waitSeconds'));
}

async function reply(view: SessionView, options: WaitOptions, client: Client): Promise<void> {
  if (options.detach) return printSession(view, options);
  if (!options.json) tell(`Waiting for ${view.session_id}. Ctrl-C stops the wait, not the session.`);
  await waitForSession(view.session_id, options, client, options.waitSeconds);
}

function sessionId(id: string, forTask: string): string {
  if (!id.startsWith('t_')) return id;
  throw new LegateError('invalid', `${id} names a task, and this command takes a session. Use: ${forTask}`);
}
