import { readFile } from 'node:fs/promises';
import type { Hono, MiddlewareHandler } from 'hono';
import { secureHeaders } from 'hono/secure-headers';
import { bundledFile } from '../system/installation.ts';
import type { Env } from './access.ts';

const FILES = {
  'index.html': 'text/html; charset=utf-8',
  'app.js': 'text/javascript; charset=utf-8',
  'app.css': 'text/css; charset=utf-8',
  'icon.svg': 'image/svg+xml',
  'app.webmanifest': 'application/manifest+json',
};

const SELF = ["'self'"];
const NONE = ["'none'"];

const secure = secureHeaders({
  contentSecurityPolicy: {
    defaultSrc: NONE,
    scriptSrc: SELF,
    styleSrc: SELF,
    imgSrc: SELF,
    connectSrc: SELF,
    manifestSrc: SELF,
    baseUri: NONE,
    formAction: NONE,
    frameAncestors: NONE,
    requireTrustedTypesFor: ["'script'"],
  },
  xFrameOptions: 'DENY',
  // Behind a TLS proxy it would bind every other server on that name.
  strictTransportSecurity: false,
});

export const protectPage: MiddlewareHandler<Env> = async (c, next) => {
  await secure(c, next);
  c.res.headers.set('Cache-Control', 'no-store');
};

/** The page's own files hold no data, and need no token. */
export function addPage(app: Hono<Env>): void {
  for (const [name, type] of Object.entries(FILES)) {
    app.get(name === 'index.html' ? '/' : `/${name}`, async (c) =>
      c.body(await readFile(bundledFile(`web/${name}`), 'utf8'), 200, { 'Content-Type': type }),
    );
  }
}
