import { createHash, timingSafeEqual } from 'node:crypto';
import type { HttpBindings } from '@hono/node-server';
import type { Context, MiddlewareHandler } from 'hono';
import type { Config } from '../config/schema.ts';
import { LegateError } from '../core/errors.ts';
import { oneLine } from '../core/text.ts';

export type Env = { Bindings: HttpBindings };

const LOOPBACK = ['localhost', '127.0.0.1', '[::1]'];

/**
 * Keeps other sites' pages out. The Host check stops one whose name has been pointed at this machine,
 * and the Origin check one that calls from its own address.
 */
export function requireOwnSite(boundHost: string, config: () => Config): MiddlewareHandler<Env> {
  return (c, next) => {
    const { allowed_hosts, allowed_origins } = config().http;
    const host = c.req.header('Host')?.toLowerCase() ?? '';
    const own = [...LOOPBACK, boundHost, c.env.incoming.socket.localAddress ?? boundHost, ...allowed_hosts];
    if (!own.map(hostInUrl).includes(host.replace(/:\d+$/, ''))) {
      throw new LegateError(
        'forbidden',
        `The host "${oneLine(host, 80)}" is not this server's. Add its name to allowed_hosts under [http] in the config.`,
      );
    }
    const origin = c.req.header('Origin');
    if (origin !== undefined && ![`http://${host}`, `https://${host}`, ...allowed_origins].includes(origin)) {
      throw new LegateError(
        'forbidden',
        `The origin "${oneLine(origin, 80)}" may not call this server. Add it to allowed_origins under [http] in the config.`,
      );
    }
    return next();
  };
}

/** A browser cannot put a header on a stream, so there the token may stand in the query. */
export function requireToken(tokens: string[], streamPaths: string[]): MiddlewareHandler<Env> {
  return async (c, next) => {
    const inQuery = streamPaths.includes(c.req.path) ? c.req.query('token') : undefined;
    const given = /^Bearer +(.+)$/i.exec(c.req.header('Authorization') ?? '')?.[1] ?? inQuery ?? '';
    if (tokens.some((token) => isSameSecret(given, token))) return next();
    return unauthorized(
      c,
      'The token is missing or wrong. Send "Authorization: Bearer TOKEN"; "legate serve" says where it is.',
    );
  };
}

export function isSameSecret(given: string, secret: string): boolean {
  const digest = (text: string) => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(secret));
}

export function unauthorized(c: Context, error: string): Response {
  return c.json({ error, code: 'unauthorized' }, 401, { 'WWW-Authenticate': 'Bearer' });
}

/** An address or name as it stands in a URL. */
export function hostInUrl(host: string): string {
  const plain = host.toLowerCase().replace(/^::ffff:(?=\d+\.)/, '');
  return /^[\da-f]*:[\da-f]*:/.test(plain) ? `[${plain}]` : plain;
}
