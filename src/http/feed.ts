import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '../client/client.ts';
import { connectToDaemon } from '../client/connection.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { messageFor, progressMessages, type StreamMessage } from './stream-messages.ts';

/** The far end of a stream. Each call resolves once the connection has taken the data. */
export interface Reader {
  send(message: StreamMessage): Promise<unknown>;
  ping(): Promise<unknown>;
}

export const PACE = {
  progressSeconds: LIMITS.streamProgressSeconds,
  pingSeconds: LIMITS.streamPingSeconds,
  stallSeconds: LIMITS.streamStallSeconds,
};

export type Pace = Record<keyof typeof PACE, number>;

interface Subscription {
  client: Client;
  after: number;
  withActivity: boolean;
  pace: Pace;
  signal: AbortSignal;
}

const LOOK_FOR_DAEMON_MS = 1000;

/**
 * Feeds one reader until it leaves, stalls or something fails. It reads the stored events at the reader's own
 * speed, so nothing piles up for a slow one.
 */
export async function feed(reader: Reader, { client, after, withActivity, pace, signal }: Subscription): Promise<void> {
  const send = (message: StreamMessage) => inTime(reader.send(message), pace.stallSeconds);
  const ping = every(pace.pingSeconds, () => inTime(reader.ping(), pace.stallSeconds));
  const progress = every(pace.progressSeconds, async () => {
    for (const message of await progressMessages(after, client)) await send(message);
  });
  while (!signal.aborted) {
    try {
      const wait_seconds = Math.min(ping.secondsLeft(), progress.secondsLeft());
      for (const event of (await client.call('events', { after, wait_seconds }, signal)).events) {
        const message = await messageFor(event, withActivity, client);
        if (message) await send(message);
        after = event.seq;
      }
      await ping.runIfDue();
      await progress.runIfDue();
    } catch (error) {
      if (!(error instanceof LegateError && error.code === 'unavailable')) throw error;
      // Any call would start the daemon again, and with it the work that the user has just stopped.
      await send({ type: 'daemon_stopped', id: after, taskId: null });
      do {
        await sleep(LOOK_FOR_DAEMON_MS, undefined, { signal });
        await ping.runIfDue();
      } while (!(await isDaemonUp(client)));
      await send({ type: 'daemon_started', id: after, taskId: null });
    }
  }
}

function every(seconds: number, action: () => Promise<unknown>) {
  const now = () => performance.now() / 1000;
  let due = now() + seconds;
  return {
    secondsLeft: () => Math.max(0, due - now()),
    async runIfDue() {
      if (now() < due) return;
      due = now() + seconds;
      await action();
    },
  };
}

function inTime(sending: Promise<unknown>, seconds: number): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('The reader has stalled.')), seconds * 1000);
    sending.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

async function isDaemonUp({ home }: Client): Promise<boolean> {
  const link = await connectToDaemon(home);
  link?.socket.destroy();
  return link !== undefined;
}
