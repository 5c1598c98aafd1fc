import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { closeSync, constants as files, openSync, rmSync } from 'node:fs';
import { connect, Socket } from 'node:net';
import { constants } from 'node:os';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { codeOf, messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { withLimitTag } from '../../system/limit-tag.ts';
import { listProcesses } from '../../system/process-table.ts';
import { endTrees, TREE_VARIABLE } from '../../system/process-tree.ts';
import { shellCommand } from '../../system/shell.ts';
import { type CommandEnd, inputPipeOf, type KeeperRequest, writeCommandEnd } from './keeper-protocol.ts';
import { OutputRecorder } from './recorder.ts';

type End = Omit<CommandEnd, 'at'>;

/**
 * Runs one command, in a tmux pane or detached, and needs no daemon once it has its request:
 * it logs the output, keeps the time limit and records the end.
 */
export async function runKeeper(address: string): Promise<void> {
  const request = await fetchRequest(address);
  if (!request) process.exit(1);
  const hasTerminal = isatty(0);
  const recorder = new OutputRecorder(request, hasTerminal ? process.stdout : undefined);
  const outputs: Readable[] = [];
  let end = await new Promise<End>((resolve, reject) => {
    // Ctrl-C and Ctrl-\ in the pane are meant for the command.
    for (const signal of ['SIGINT', 'SIGQUIT']) process.on(signal, () => {});
    for (const cause of ['SIGHUP', 'SIGTERM']) process.on(cause, () => resolve({ how: 'killed', cause }));
    setTimeout(() => resolve({ how: 'timed_out' }), request.seconds * 1000);
    start(request, outputs)
      .on('error', reject)
      .on('exit', (code, signal) =>
        resolve({
          how: 'exited',
          ...(signal ? { code: 128 + constants.signals[signal], cause: signal } : { code: code ?? 1 }),
        }),
      );
    for (const output of outputs) output.on('data', (chunk: Buffer) => recorder.add(chunk));
  }).catch((error: unknown): End => ({ how: 'unstarted', cause: codeOf(error) ?? messageOf(error) }));
  const at = Date.now();
  // A command that reads the terminal sees its input end when the pane is killed, and may exit with 0 before any signal.
  if (end.how === 'exited' && hasTerminal && !isatty(0)) end = { how: 'killed', cause: 'SIGHUP' };

  const drained = Promise.allSettled(outputs.map((output) => finished(output)));
  const drain = () => Promise.race([drained, sleep(LIMITS.drainSeconds * 1000)]);
  // What it started, such as a `tee`, may still be writing.
  if (end.how === 'exited') await drain();
  await endLeftovers(end.how === 'exited' && request.mayLeaveDaemons ? 'none' : request.tag);
  await drain();
  try {
    writeCommandEnd(request.endFile, { ...end, at, logError: recorder.close() });
  } finally {
    process.exit(0);
  }
}

/** The daemon stores the keeper's identity before it answers. With no answer, nothing runs. */
async function fetchRequest(address: string): Promise<KeeperRequest | undefined> {
  const socket = connect(address);
  socket.write(`${process.pid}\n`);
  try {
    return JSON.parse(await text(socket));
  } catch {
    return undefined;
  }
}

function start(request: KeeperRequest, outputs: Readable[]): ChildProcess {
  const { command, cwd, env, tag, endFile, hasInputPipe, mayLeaveDaemons } = request;
  // Open for writing too, so that the input does not end after each answer.
  const input = hasInputPipe && makePipe(inputPipeOf(endFile)) ? openSync(inputPipeOf(endFile), 'r+') : 'inherit';
  const [shell = '', ...args] = mayLeaveDaemons ? shellCommand(command) : withLimitTag(shellCommand(command), tag);
  const pipe = openPipe(`${endFile}.pipe`);
  const output = pipe?.writer ?? 'pipe';
  const child = spawn(shell, args, { cwd, env: { ...env, [TREE_VARIABLE]: tag }, stdio: [input, output, output] });
  if (pipe) closeSync(pipe.writer);
  outputs.push(...[pipe?.reader, child.stdout, child.stderr].flatMap((stream) => stream ?? []));
  return child;
}

/** Node's own pipes are sockets: two of them lose the order of lines, and `> /dev/stderr` fails on one. */
function openPipe(path: string): { reader: Readable; writer: number } | undefined {
  if (!makePipe(path)) return undefined;
  const fd = openSync(path, files.O_RDONLY | files.O_NONBLOCK);
  const writer = openSync(path, files.O_WRONLY);
  rmSync(path);
  return { reader: new Socket({ fd, writable: false }), writer };
}

function makePipe(path: string): boolean {
  try {
    execFileSync('mkfifo', ['-m', '600', path], { stdio: 'ignore' });
    return true;
  } catch {
    return false;
  }
}

/** The keeper's own process group, and whatever carries the tag. */
function endLeftovers(tag: string): Promise<void> {
  const group = listProcesses().filter(({ group }) => group === process.pid);
  return endTrees([{ tag }, ...group.map((root) => ({ tag, root }))]);
}
