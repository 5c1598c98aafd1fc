import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Home } from '../../config/home.ts';
import { messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import type { CommandTask } from '../../core/task.ts';
import type { CommandLine, StartedCommand, TmuxSession } from '../../core/terminal.ts';
import { shellQuote } from '../../core/text.ts';
import { childEnvironment } from '../../sessions/child-environment.ts';
import { logPathOf } from '../../store/logs.ts';
import { legateCommand } from '../../system/installation.ts';
import { readTable } from '../../system/process-table.ts';
import { shellCommand } from '../../system/shell.ts';
import { Tmux } from '../../system/tmux.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';
import type { KeeperRequest } from './keeper-protocol.ts';
import { sizeOf } from './output.ts';

const TMUX_ATTEMPTS = 3;

/**
 * Starts a keeper, stores who it is, and only then gives it the command.
 * So wherever the daemon dies, a command that may have run is known, and is never started again.
 */
export async function launch(
  run: Run<CommandTask>,
  line: CommandLine,
  sandboxEntry: string | undefined,
  services: Pick<Services, 'home' | 'config' | 'store'>,
): Promise<StartedCommand> {
  const { home } = services;
  const { id, cwd, ownerId, depth, executions, timeoutSeconds = LIMITS.commandSeconds } = run.task;
  const tag = randomUUID();
  // Not in the home, whose path may be too long for a socket.
  const folder = process.platform === 'win32' ? undefined : mkdtempSync('/tmp/legate-keeper-');
  const address = folder ? join(folder, 'socket') : `\\\\.\\pipe\\legate-${tag}`;
  const sockets: Socket[] = [];
  const server = createServer((socket) => sockets.push(socket));
  try {
    await once(server.listen(address), 'listening');
    const arrival = firstKeeper(server);
    const tmux = await startKeeper(legateCommand('daemon', 'keeper', address), run, services);
    const late = sleep(LIMITS.keeperStartSeconds * 1000, undefined, { signal: run.signal, ref: false });
    const arrived = await Promise.race([arrival, late]);
    const keeper = arrived && (await readTable()).find(arrived.pid);
    run.signal.throwIfAborted();
    if (!keeper) {
      const message = 'The command did not start. If [tmux] command reaches another machine, move it to pilot_command.';
      throw new FailureError({ kind: 'crashed', message });
    }
    const log = logPathOf(home.logs, id, executions.length);
    // A pane is always there to type into. Without one, a command that was not meant to be answered has an empty input.
    const hasInputPipe = !tmux && run.spec.hasTerminal === true;
    const takesInput = tmux !== undefined || hasInputPipe;
    const launched = {
      tag,
      keeper: { pid: keeper.pid, started: keeper.started },
      tmux,
      log,
      offset: sizeOf(log),
      takesInput,
    };
    const inherited = childEnvironment(run.env, home, { sessionId: ownerId, depth: depth - 1 });
    const request: KeeperRequest = {
      command: sandboxEntry ? confinedScript(sandboxEntry, line) : line.command,
      cwd,
      // Python holds back what it prints to a pipe, so its "listening on" would never show.
      env: { PYTHONUNBUFFERED: '1', ...inherited, PWD: cwd, ...(!sandboxEntry && line.env) },
      secrets: services.store.secrets.all(),
      tag,
      seconds: timeoutSeconds,
      log,
      endFile: endFileOf(home, tag),
      hasInputPipe,
      mayLeaveDaemons: ownerId === undefined,
    };
    mkdirSync(dirname(request.endFile), { recursive: true, mode: 0o700 });
    services.store.commit(() => {
      run.advance({ launch: launched });
      services.store.events.append({ taskId: id }, { type: 'launched' });
    });
    await new Promise<void>((resolve) => arrived.socket.on('close', resolve).end(JSON.stringify(request)));
    return launched;
  } finally {
    server.close();
    // A keeper that has no request by now leaves.
    for (const socket of sockets) socket.destroy();
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}

/** The child's variables are set inside: outside, one such as LD_PRELOAD would run its code there. */
function confinedScript(entry: string, { command, env }: CommandLine): string {
  const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  return `exec ${[entry, '/usr/bin/env', '--', ...variables, ...shellCommand(command)].map(shellQuote).join(' ')}`;
}

export function endFileOf(home: Home, tag: string): string {
  return join(home.root, 'commands', `${tag}.json`);
}

function firstKeeper(server: Server): Promise<{ pid: number; socket: Socket }> {
  return new Promise((resolve) =>
    server.on('connection', (socket) => {
      socket.on('error', () => {}).once('data', (line) => resolve({ pid: Number(String(line)), socket }));
    }),
  );
}

async function startKeeper(keeper: [string, ...string[]], run: Run, { config }: Pick<Services, 'config'>) {
  const tmux = Tmux.find(config.lastGood().tmux.command, run.env);
  const session = tmux ? await startInTmux(tmux, keeper, run) : 'tmux is not installed';
  if (typeof session !== 'string') return session;
  run.remark(`It runs as a plain detached process: ${session}. Attaching needs tmux.`);
  const [node, ...args] = keeper;
  spawn(node, args, { cwd: '/', detached: true, stdio: 'ignore', windowsHide: true })
    .on('error', () => {})
    .unref();
  return undefined;
}

/** The session, or why there is none. */
async function startInTmux(tmux: Tmux, keeper: string[], { task }: Run): Promise<TmuxSession | string> {
  const words = task.name.toLowerCase().match(/[a-z0-9]+/g) ?? [];
  const repeat = task.executions.length > 1 ? task.executions.length : '';
  const name = ['legate', words.join('-').slice(0, 24), task.id.slice(2), repeat].join('-').replace(/-(?=-|$)/g, '');
  for (let attempt = 1; ; attempt++) {
    try {
      return await tmux.newSession(name, task.cwd, ['/usr/bin/env', '-i', ...keeper]);
    } catch (error) {
      // A server whose last session has just ended drops the clients that reach it.
      const isLeaving = /server exited|lost server/.test(messageOf(error));
      if (!isLeaving || attempt === TMUX_ATTEMPTS) return `tmux failed (${messageOf(error)})`;
    }
  }
}
