import { randomBytes } from 'node:crypto';
import { type Context, Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { cors } from 'hono/cors';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { z } from 'zod';
import type { Client } from '../client/client.ts';
import { ConfigFile } from '../config/config-file.ts';
import { type ErrorCode, LegateError, messageOf } from '../core/errors.ts';
import { refusalOf } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import { oneLine } from '../core/text.ts';
import { validate } from '../core/validate.ts';
import { type Env, isSameSecret, requireOwnSite, requireToken, unauthorized } from './access.ts';
import { camelKeys } from './casing.ts';
import type { Pace } from './feed.ts';
import { openApiDocument } from './openapi.ts';
import { addPage, protectPage } from './page.ts';
import { RateLimit } from './rate-limit.ts';
import { ROUTES } from './routes/index.ts';
import { redeem } from './sign-in.ts';
import { addStreams, STREAM_PATHS } from './streams.ts';

interface Door {
  client: Client;
  host: string;
  token: string;
  pace: Pace;
}

const STATUS: Record<ErrorCode, ContentfulStatusCode> = {
  invalid: 400,
  forbidden: 403,
  not_found: 404,
  wrong_state: 409,
  limit: 422,
  config: 500,
  storage: 500,
  internal: 500,
  unavailable: 503,
};

export function makeApp({ client, host, token, pace }: Door): Hono<Env> {
  const file = new ConfigFile(client.home.config);
  const settings = () => file.orDefault();
  const app = new Hono<Env>();
  app.onError((error, c) => {
    const { code, message } = refusalOf(error);
    return c.json({ error: message, code }, STATUS[code]);
  });
  app.notFound(({ req }) => {
    throw new LegateError(
      'not_found',
      `There is no route ${req.method} ${oneLine(req.path, 80)}. GET /api/openapi.json lists them.`,
    );
  });

  app.use(protectPage, requireOwnSite(host, settings));
  app.use(
    '/api/*',
    cors({
      origin: (origin) => settings().http.allowed_origins.find((allowed) => allowed === origin),
      exposeHeaders: ['Link', 'Retry-After'],
    }),
  );
  const tooLarge = `The body is over the limit of ${LIMITS.httpBodyBytes / 2 ** 20} MB. Put the bulk in a file and name the file.`;
  const limitBody = bodyLimit({
    maxSize: LIMITS.httpBodyBytes,
    onError: (c) => c.json({ error: tooLarge, code: 'limit' }, 413),
  });
  addPage(app);
  // An open page keeps calling this port after the server has gone, whoever listens there then. So it never holds
  // the lasting token, only one that ends with this process.
  const pageToken = randomBytes(32).toString('base64url');
  app.post('/sign-in', limitBody, async (c) => {
    const { code } = validate(z.object({ code: z.string() }), await bodyOf(c));
    if (isSameSecret(code, token) || redeem(code, client.home)) return c.json({ token: pageToken });
    return unauthorized(c, 'The token is wrong, or the link is used or too old. Run "legate ui" for a new link.');
  });

  // Whatever is added from here on needs the token.
  app.use(requireToken([token, pageToken], STREAM_PATHS), limitBody);
  addStreams(app, client, pace);
  app.get('/api/openapi.json', (c) => c.json(openApiDocument(ROUTES)));
  const rateLimit = new RateLimit();
  for (const { method, path, answer, startsWork } of ROUTES) {
    app.on(method, path, async (c) => {
      const perMinute = settings().http.tasks_per_minute;
      const wait = startsWork ? rateLimit.take(c.env.incoming.socket.remoteAddress ?? '', perMinute) : 0;
      if (wait > 0) {
        const error = `Work can be started ${perMinute} times a minute. Try again in ${wait} s, or raise tasks_per_minute under [http] in the config.`;
        return c.json({ error, code: 'limit' }, 429, { 'Retry-After': String(wait) });
      }
      const reply = await answer(method === 'POST' ? await bodyOf(c) : fieldsOf(c.req.query(), ''), {
        client,
        config: () => file.current(),
        id: c.req.param('id') ?? c.req.param('name') ?? '',
        signal: c.req.raw.signal,
        continueAfter: (before) =>
          c.header('Link', `<${path}?${new URLSearchParams({ ...c.req.query(), before })}>; rel="next"`),
      });
      return c.json(reply, startsWork ? 201 : 200);
    });
  }
  return app;
}

async function bodyOf(c: Context): Promise<unknown> {
  const text = await c.req.text();
  let body: unknown;
  try {
    body = JSON.parse(text.trim() || '{}');
  } catch (error) {
    throw new LegateError('invalid', `The body is not JSON: ${oneLine(messageOf(error), 200)}`);
  }
  if (typeof body === 'object' && body !== null && !Array.isArray(body)) return fieldsOf(body, null);
  throw new LegateError('invalid', 'The body must be a JSON object.');
}

/** Names may also be spelled as the MCP tools spell them, and a blank value is one that was left out. */
function fieldsOf(given: object, blank: '' | null): object {
  return camelKeys(Object.fromEntries(Object.entries(given).filter(([, value]) => value !== blank)));
}
