import { randomUUID } from 'node:crypto';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import type { Environment } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import { withLimitTag } from './limit-tag.ts';
import { type ProcessIdentity, readTable } from './process-table.ts';
import { endTrees, membersOf, type ProcessTree, TREE_VARIABLE } from './process-tree.ts';

interface SpawnRequest {
  command: readonly string[];
  cwd: string;
  /** The whole environment: nothing is inherited. */
  env: Environment;
}

export interface Exit {
  code?: number;
  signal?: string;
  /** Set when the program could not be started, such as `ENOENT`. */
  spawnError?: string;
}

export interface Child {
  stdin: Writable;
  stdout: Readable;
  /** Always drained; `stderrTail` keeps its end. */
  stderr: Readable;
  stderrTail(): string;
  /** Settles once the process is gone and its output is read, even if a grandchild still holds the pipes. */
  exited: Promise<Exit>;
  /** The process and all that it started, as they are now. */
  processes(): Promise<ProcessIdentity[]>;
  /** Ends the process and all that it started. Safe to call twice, and needed even after an exit. */
  end(): Promise<void>;
}

export type Spawn = (request: SpawnRequest) => Child;

/** Told of each tree before it starts, again when its root is known, and when it is gone. */
interface TreeObserver {
  watch(tree: ProcessTree): void;
  forget(tree: ProcessTree): void;
}

const PIPE_DRAIN_MS = 250;

export function spawnChild({ command, cwd, env }: SpawnRequest, observer?: TreeObserver): Child {
  const tree: ProcessTree = { tag: randomUUID() };
  const [program = '', ...args] = withLimitTag(command, tree.tag);
  observer?.watch(tree);
  const subprocess = execa(program, args, {
    cwd,
    env: { ...env, [TREE_VARIABLE]: tree.tag },
    extendEnv: false,
    detached: process.platform !== 'win32',
    cleanup: false,
    buffer: false,
    reject: false,
  });
  const noteRoot = async () => {
    const table = await readTable();
    const root = subprocess.pid === undefined ? undefined : table.find(subprocess.pid);
    // By now the id could be another's.
    if (root?.parent !== process.pid) return;
    tree.root = { pid: root.pid, started: root.started };
    observer?.watch(tree);
  };
  // If the root cannot be stored, the tree is still found by its tag.
  const rooted = noteRoot().catch(() => {});

  const { stdin, stdout, stderr } = subprocess;
  let stderrEnd = Buffer.alloc(0);
  stderr.on('data', (chunk: Buffer) => {
    stderrEnd = Buffer.concat([stderrEnd, chunk]).subarray(-LIMITS.childStderrBytes);
  });
  // A write to a dead child fails; its exit is what gets reported.
  stdin.on('error', () => {});

  const exited = new Promise<Exit>((resolve) => {
    subprocess.once('exit', (code, signal) => {
      const exit = { code: code ?? undefined, signal: signal ?? undefined };
      subprocess.once('close', () => resolve(exit));
      void sleep(PIPE_DRAIN_MS, exit, { ref: false }).then(resolve);
    });
    if (subprocess.pid === undefined) void subprocess.then(({ code }) => resolve({ spawnError: code ?? 'unknown' }));
  });

  let ending: Promise<void> | undefined;
  const end = async () => {
    await rooted;
    await endTrees([tree]);
    await exited;
    for (const stream of [stdin, stdout, stderr]) stream.destroy();
    observer?.forget(tree);
  };

  return {
    ...{ stdin, stdout, stderr, exited },
    stderrTail: () => stderrEnd.toString(),
    processes: async () => (ending ? [] : membersOf([tree], [], await readTable())),
    end: () => (ending ??= end()),
  };
}

export function describeExit({ code, signal, spawnError }: Exit): string {
  if (spawnError) return `could not be started (${spawnError})`;
  return signal ? `was killed by ${signal}` : `exited with code ${code}`;
}
