import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { type ModelRequest, player, type RigOptions, type Step } from '../rigs/script.ts';

/** One vendor's model API. */
interface Dialect {
  /** The POST requests that are model calls. All others get a 404. */
  path: RegExp;
  describe(body, url: string): ModelRequest;
  isOneShot(body, request: ModelRequest): boolean;
  /** The reply to a call that the agent makes for itself, such as for a title. The script never sees those. */
  aside?(body, request: ModelRequest): Step | undefined;
  /** Sends any step but `hang` and `status`. */
  reply(response: ServerResponse, step: Step, body, url: string): void;
  errorBody?(status: number, message: string): object;
}

/** A scripted model on loopback. */
export async function startModelServer(options: Pick<RigOptions, 'script' | 'oneShots'>, dialect: Dialect) {
  const main = { requests: [] as ModelRequest[], play: player(options.script) };
  const oneShots = { requests: [] as ModelRequest[], play: player(options.oneShots) };

  function nextStep(body, url: string) {
    const request = dialect.describe(body, url);
    const isOneShot = dialect.isOneShot(body, request);
    const aside = isOneShot ? undefined : dialect.aside?.(body, request);
    if (aside) return aside;
    const { requests, play } = isOneShot ? oneShots : main;
    requests.push(request);
    return play(request);
  }

  function refuse(response: ServerResponse, status: number, message: string, retryAfter?: number) {
    const body = dialect.errorBody?.(status, message) ?? { error: { code: status, message } };
    sendJson(response, body, status, retryAfter ? { 'retry-after': retryAfter } : {});
  }

  const server = createServer(async (incoming, response) => {
    const url = incoming.url ?? '';
    if (incoming.method !== 'POST' || !dialect.path.test(url.split('?')[0])) return refuse(response, 404, 'not found');
    try {
      const body = await json(incoming);
      const step = await nextStep(body, url);
      if ('status' in step) refuse(response, step.status, `scripted ${step.status}`, step.retryAfter);
      else if (!('hang' in step)) dialect.reply(response, step, body, url);
    } catch (error) {
      if (response.headersSent) response.destroy();
      else refuse(response, 400, `the script failed: ${error}`);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: main.requests,
    oneShotRequests: oneShots.requests,
    close: () => new Promise<void>((closed) => server.close(() => closed()).closeAllConnections()),
  };
}

export function sendJson(response: ServerResponse, body: unknown, status = 200, headers = {}) {
  response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
}

/** Sends server-sent events and ends the response. An event with a `type` is named after it; a string goes as it is. */
export function sendEvents(response: ServerResponse, events: (string | Record<string, unknown>)[]) {
  const lines = events.map((event) => {
    if (typeof event === 'string') return `data: ${event}\n\n`;
    return `${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`;
  });
  response.writeHead(200, { 'content-type': 'text/event-stream' }).end(lines.join(''));
}
