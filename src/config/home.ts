import { chmodSync, existsSync, lstatSync, mkdirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf, LegateError } from '../core/errors.ts';

export interface Home {
  root: string;
  config: string;
  database: string;
  lock: string;
  socket: string;
  logs: string;
  daemonLog: string;
  token: string;
  webhookKey: string;
  /** Worktrees and agents' own files. Children write there, so it lies beside the home and not in it. */
  work: string;
}

/** The limit is 104 bytes on macOS and 108 on Linux; a longer path is cut without an error. */
const MAX_SOCKET_PATH = 100;

export function locateHome(setting = process.env.LEGATE_HOME): Home {
  const root = realPathOf(expandPath(setting || '~/.legate', process.cwd));
  return {
    root,
    config: join(root, 'config.toml'),
    database: join(root, 'legate.db'),
    lock: join(root, 'daemon.lock'),
    socket: socketFor(root),
    logs: join(root, 'logs'),
    daemonLog: join(root, 'daemon.log'),
    token: join(root, 'token'),
    webhookKey: join(root, 'webhook-key'),
    work: `${root}-work`,
  };
}

/** Resolves `~` and relative paths. */
export function expandPath(path: string, base: () => string, userHome = homedir()): string {
  const expanded = path.replace(/^~(?=$|[/\\])/, () => userHome);
  return /^([/\\]|[a-z]:[/\\])/i.test(expanded) ? resolve(expanded) : resolve(base(), expanded);
}

/** Makes the folder if need be, and sees to it that only this user can enter it. */
export function makePrivateFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    if (isOwnFolder(path)) {
      chmodSync(path, 0o700);
      return;
    }
  } catch (error) {
    throw new LegateError(
      'storage',
      `Cannot use the folder ${path} (${codeOf(error)}). Set LEGATE_HOME to a folder that you can write to.`,
    );
  }
  throw new LegateError(
    'storage',
    `${path} is a link or belongs to another user. Remove it, or set LEGATE_HOME to a folder of your own.`,
  );
}

export function isOwnFolder(path: string): boolean {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  return stats?.isDirectory() === true && stats.uid === (process.getuid?.() ?? stats.uid);
}

function socketFor(root: string): string {
  if (process.platform === 'win32') return `\\\\.\\pipe\\legate-${shortHash(root)}`;
  const inHome = join(root, 'daemon.sock');
  // Not TMPDIR: hosts with different environments have to find the same socket.
  return Buffer.byteLength(inHome) <= MAX_SOCKET_PATH
    ? inHome
    : `/tmp/legate-${process.getuid?.()}/${shortHash(root)}.sock`;
}

/** Few homes need it, and node:crypto is slow to load. */
function shortHash(text: string): string {
  const { createHash }: typeof import('node:crypto') = createRequire(import.meta.url)('node:crypto');
  return createHash('sha256').update(text).digest('hex').slice(0, 24);
}

/** With links resolved, as far as the path exists. The native call also settles letter case, as git does. */
export function realPathOf(path: string): string {
  if (existsSync(path)) return realpathSync.native(path);
  return dirname(path) === path ? path : join(realPathOf(dirname(path)), basename(path));
}
