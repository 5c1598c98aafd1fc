import { closeSync, openSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { type Home, isOwnFolder } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import {
  type Build,
  type ClientMessage,
  type DaemonMessage,
  SANDBOX_VARIABLE,
  upgradeRequest,
} from '../core/protocol.ts';
import { BUILD } from '../system/installation.ts';
import { readLines } from '../system/lines.ts';

export interface Identity {
  env: Environment;
  cwd?: string;
}

export interface DaemonConnection {
  socket: Socket;
  daemon: { pid: number; build: Build };
  /** Why the daemon gave up, if it said so before it went. */
  farewell?: Extract<DaemonMessage, { type: 'refused' }>;
}

/** Connects to the daemon and says hello, or with no identity only reads its greeting. Undefined if none is there. */
export function connectToDaemon(
  home: Home,
  identity?: Identity,
  onMessage?: (message: DaemonMessage) => void,
): Promise<DaemonConnection | undefined> {
  const [port, key] = process.env[SANDBOX_VARIABLE]?.split(':') ?? [];
  // The hello carries the environment, which must never go to a socket that another user has put there.
  if (!key && process.platform !== 'win32' && !isOwnFolder(dirname(home.socket))) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    const socket = key ? connect(Number(port), '127.0.0.1').setNoDelay() : connect(home.socket);
    if (key) socket.write(upgradeRequest(key));
    let greeted: DaemonConnection | undefined;
    let proof: number | undefined;
    const silence = setTimeout(() => {
      reject(
        new LegateError(
          'unavailable',
          `Legate's daemon does not answer on ${home.socket}. End its process, then try again.`,
        ),
      );
      socket.destroy();
    }, LIMITS.daemonStartSeconds * 1000);
    const settle = (connection?: DaemonConnection) => {
      clearTimeout(silence);
      if (proof !== undefined) closeSync(proof);
      proof = undefined;
      resolve(connection);
    };
    const receive = (message: DaemonMessage | undefined) => {
      if (!message) return;
      if (message.type === 'greeting') {
        greeted = { socket, daemon: { pid: message.pid, build: message.build } };
        if (!identity) return settle(greeted);
        proof = holdOpen(message.proof);
        send(socket, { type: 'hello', build: BUILD, pid: process.pid, ...identity });
      } else if (message.type === 'welcome') settle(greeted);
      else if (message.type === 'refused') {
        if (greeted) greeted.farewell = message;
        reject(new LegateError(message.error.code, message.error.message));
      } else onMessage?.(message);
    };
    socket.on('error', () => {}).on('close', () => settle());
    readLines(socket, {
      maxBytes: LIMITS.socketLineBytes,
      onLine: (line) => receive(parse(line)),
      onOverflow: () => socket.destroy(),
    });
  });
}

export function send(socket: Socket, message: ClientMessage): void {
  socket.write(`${JSON.stringify(message)}\n`);
}

/** A daemon that is killed can leave half a line. */
function parse(line: string): DaemonMessage | undefined {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function holdOpen(path: string | undefined): number | undefined {
  try {
    return path === undefined ? undefined : openSync(path, 'r');
  } catch {
    return undefined;
  }
}
