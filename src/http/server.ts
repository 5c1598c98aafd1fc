import { once } from 'node:events';
import { IncomingMessage } from 'node:http';
import { createAdaptorServer } from '@hono/node-server';
import { WebSocketServer } from 'ws';
import type { Client } from '../client/client.ts';
import { codeOf, LegateError, messageOf } from '../core/errors.ts';
import { hostInUrl } from './access.ts';
import { makeApp } from './app.ts';
import { PACE, type Pace } from './feed.ts';

interface Address {
  host: string;
  port: number;
}

/** Readers have nothing to say, but may send a keep-alive. */
const WEBSOCKET_MESSAGE_BYTES = 1024;

/** Some clients, Java's among them, offer HTTP/2 with each request. Node would give that to the WebSocket server. */
class PlainUnlessWebSocket extends IncomingMessage {
  declare private asksToUpgrade: boolean;

  get upgrade(): boolean {
    return this.asksToUpgrade && this.headers.upgrade?.toLowerCase() === 'websocket';
  }

  set upgrade(value: boolean) {
    this.asksToUpgrade = value;
  }
}

/** Listens once the daemon has agreed that this caller may open the door. */
export async function startServer(client: Client, { host, port }: Address, pace: Pace = PACE) {
  const { token } = await client.call('http_token', {});
  const server = createAdaptorServer({
    fetch: makeApp({ client, host, token, pace }).fetch,
    serverOptions: { IncomingMessage: PlainUnlessWebSocket },
    websocket: { server: new WebSocketServer({ noServer: true, maxPayload: WEBSOCKET_MESSAGE_BYTES }) },
  });
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    const why = codeOf(error) === 'EADDRINUSE' ? 'the port is in use' : messageOf(error);
    throw new LegateError(
      'unavailable',
      `Cannot listen on ${hostInUrl(host)}:${port}: ${why}. Pass another --port or --host.`,
    );
  });
  const bound = server.address();
  const { address, port: chosen } = typeof bound === 'object' && bound ? bound : { address: host, port };
  const isEverywhere = address === '0.0.0.0' || address === '::';
  return {
    server,
    url: `http://${isEverywhere ? '127.0.0.1' : hostInUrl(host)}:${chosen}`,
    isLoopback: /^(127\.|::1$)/.test(address),
  };
}
