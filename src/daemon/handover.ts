import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { namedWatchdog } from '../client/watchdog-file.ts';
import { type Home, isOwnFolder, makePrivateFolder } from '../config/home.ts';
import { LIMITS } from '../core/limits.ts';
import { isIn, readTable } from '../system/process-table.ts';

/** What a dead daemon's watchdog gives the next daemon, whoever started that. It travels by socket, never by disk. */
export interface Handover {
  /** How often in a row a watchdog has had to start the daemon. */
  revivals: number;
  /** Each value as JSON, with all the names that have it. */
  memory: [value: string, names: string[]][];
}

const LOOK_MS = 25;
const HAS_FILE = process.platform !== 'win32';

export function digestOfKey(key: string): string {
  return createHash('sha256').update(key).digest('hex');
}

/** Resolves when the attempt is over. Only a starting daemon listens. */
export function offerHandover(home: Home, key: string, handover: () => Handover): Promise<void> {
  if (HAS_FILE && !isOwnFolder(dirname(home.socket))) return Promise.resolve();
  return new Promise((resolve) => {
    const socket = connect(addressIn(home), () => socket.end(JSON.stringify({ key, ...handover() })));
    socket
      .on('error', () => {})
      .on('close', () => resolve())
      .resume();
  });
}

/** Undefined if the last daemon left no watchdog, or one with no work to hand over. Call it with the lock held. */
export async function receiveHandover(home: Home): Promise<Handover | undefined> {
  const watchdog = namedWatchdog(home);
  const isThere = async () => watchdog !== undefined && isIn(await readTable(), watchdog);
  if (!(await isThere())) return undefined;
  const address = addressIn(home);
  if (HAS_FILE) {
    makePrivateFolder(dirname(address));
    rmSync(address, { force: true });
  }
  let received: Handover | undefined;
  const server = createServer(async (socket) => {
    const offer = await offerOn(socket);
    if (offer && digestOfKey(offer.key) === watchdog?.digest) received = offer;
  });
  await once(server.listen(address), 'listening');
  if (HAS_FILE) chmodSync(address, 0o600);
  const deadline = performance.now() + LIMITS.handoverSeconds * 1000;
  while (!received && performance.now() < deadline && (await isThere())) await sleep(LOOK_MS);
  server.close();
  return received;
}

async function offerOn(socket: Socket): Promise<(Handover & { key: string }) | undefined> {
  try {
    const offer = JSON.parse(Buffer.concat(await socket.toArray()).toString());
    return typeof offer.key === 'string' ? offer : undefined;
  } catch {
    return undefined;
  }
}

/** One letter more than the daemon's own socket, whose path may be near the longest allowed. */
function addressIn(home: Home): string {
  return `${home.socket}2`;
}
