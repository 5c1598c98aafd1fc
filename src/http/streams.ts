import { upgradeWebSocket } from '@hono/node-server';
import type { Context, Hono } from 'hono';
import { streamSSE } from 'hono/streaming';
import { WebSocket } from 'ws';
import { z } from 'zod';
import type { Client } from '../client/client.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { validate } from '../core/validate.ts';
import type { Env } from './access.ts';
import { feed, type Pace, type Reader } from './feed.ts';
import { eventId } from './route.ts';

export const STREAM_PATHS = ['/api/events', '/ws'];

export const streamQuery = z.object({
  after: eventId.describe('Resume after this event. The header Last-Event-ID says the same'),
  activity: z.stringbool().default(false).describe('Also send each transcript entry'),
  token: z.string().optional().describe('For clients that cannot send the header'),
});

export function addStreams(app: Hono<Env>, client: Client, pace: Pace): void {
  let readers = 0;

  /** Fixes the stream's start before the response goes out, so that nothing a client does next is missed. */
  const subscribe = async (c: Context<Env>) => {
    const query = validate(streamQuery, {
      ...c.req.query(),
      after: c.req.header('Last-Event-ID') || c.req.query('after'),
    });
    if (readers >= LIMITS.streamReaders) {
      throw new LegateError('unavailable', `${readers} streams are open, which is the limit. Close one.`);
    }
    const latest = (await client.call('events', { limit: 1 })).events[0]?.seq ?? 0;
    const after = Math.min(query.after ?? latest, latest);
    const { socket } = c.env.incoming;
    const serve = async (reader: Reader) => {
      if (socket.destroyed) return;
      const gone = new AbortController();
      socket.once('close', () => gone.abort());
      readers++;
      // However it ends, the reader can come back with the last id that it saw.
      await feed(reader, { client, after, withActivity: query.activity, pace, signal: gone.signal }).catch(() => {});
      readers--;
      socket.destroy();
    };
    return { after, serve };
  };

  app.get('/api/events', async (c) => {
    const { after, serve } = await subscribe(c);
    return streamSSE(c, async (stream) => {
      await stream.write(`id: ${after}\n\n`);
      await serve({
        send: (news) => stream.writeSSE({ id: String(news.id), data: JSON.stringify(news) }),
        ping: () => stream.write(': ping\n\n'),
      });
    });
  });

  app.get(
    '/ws',
    upgradeWebSocket(async (c) => {
      if (!c.req.header('Upgrade'))
        throw new LegateError('invalid', '/ws is a WebSocket. Over plain HTTP, use /api/events.');
      const { serve } = await subscribe(c);
      return {
        onOpen(_, { raw }) {
          if (!(raw instanceof WebSocket)) return;
          void serve({
            send: (news) => new Promise((sent) => raw.send(JSON.stringify(news), sent)),
            ping: () => new Promise((sent) => raw.ping(undefined, undefined, sent)),
          });
        },
      };
    }),
  );
}
