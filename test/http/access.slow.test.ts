import { once } from 'node:events';
import { existsSync, readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { get, request as send } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { RateLimit } from '../../src/http/rate-limit.ts';
import { ROUTES } from '../../src/http/routes/index.ts';
import { LEGATE } from '../support/host.ts';
import { eventually, useLegate } from '../support/legate.ts';
import { apiAt, startListening, useServer } from '../support/serve.ts';

const redeem = (url, link) =>
  fetch(`${url}/sign-in`, { method: 'POST', body: JSON.stringify({ code: link.split('=')[1] }) });

test('every route and stream needs the token, which lies in a private file', async () => {
  const { request, url, token, tokenFile } = await useServer();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  expect(statSync(tokenFile).mode & 0o777).toBe(0o600);
  const others = ['/api/events', '/api/openapi.json', '/ws', '/api/unknown'].map((path) => ({ method: 'GET', path }));
  for (const { method, path } of [...ROUTES, ...others]) {
    for (const Authorization of ['', `Bearer ${token}x`, token]) {
      const { status, body } = await request(method, path, undefined, { Authorization });
      expect([method, path, status, body.code]).toEqual([method, path, 401, 'unauthorized']);
    }
  }
  expect((await fetch(`${url}/api/tasks?token=${token}`)).status).toBe(401);
  const [error] = await once(new WebSocket(`${url}/ws?token=wrong`), 'error');
  expect(error.message).toContain('401');
});

test('other hosts and origins are refused, and CORS is only for configured origins', async () => {
  const { request, url, token, configure } = await useServer();
  const statusFor = async (Host) => {
    const [response] = await once(
      get(`${url}/api/health`, { headers: { Host, Authorization: `Bearer ${token}` } }),
      'response',
    );
    return response.resume().statusCode;
  };
  const from = (Origin, method = 'GET') => request(method, '/api/health', undefined, { Origin });
  expect(await Promise.all(['localhost:1', '[::1]:2', 'box.test', 'localhost.box.test'].map(statusFor))).toEqual([
    200, 200, 403, 403,
  ]);
  expect((await from(url)).status).toBe(200);
  for (const origin of ['http://localhost:3000', 'null', 'http://127.0.0.1:1']) {
    const { status, headers } = await from(origin);
    expect([status, headers.get('Access-Control-Allow-Origin')]).toEqual([403, null]);
  }
  const [error] = await once(new WebSocket(`${url}/ws?token=${token}`, { origin: 'http://localhost:3000' }), 'error');
  expect(error.message).toContain('403');

  configure('[http]\nallowed_origins = ["http://localhost:3000/"]\nallowed_hosts = ["Box.test"]');
  expect(await statusFor('box.test:8484')).toBe(200);
  expect((await from('http://localhost:3000')).headers.get('Access-Control-Allow-Origin')).toBe(
    'http://localhost:3000',
  );
  const preflight = await request('OPTIONS', '/api/tasks', undefined, {
    Authorization: '',
    Origin: 'http://localhost:3000',
    'Access-Control-Request-Headers': 'authorization',
  });
  expect([preflight.status, preflight.headers.get('Access-Control-Allow-Headers')]).toEqual([204, 'authorization']);
});

test('bodies are limited in size and must be JSON objects, and every reply has a strict policy', async () => {
  const { post, request } = await useServer();
  expect((await post('/api/tasks', '{"prompt":')).body.error).toContain('not JSON');
  expect((await post('/api/tasks', '[]')).status).toBe(400);
  const missing = await request('GET', '/api/nothing');
  expect([missing.status, missing.body.code]).toEqual([404, 'not_found']);
  const policy = missing.headers.get('Content-Security-Policy');
  expect(policy).toMatch(/default-src 'none'; script-src 'self'.*frame-ancestors 'none'/);
  expect(policy).not.toContain('unsafe');
  expect((await post('/api/tasks', { prompt: 'x'.repeat(4 * 2 ** 20) })).status).toBe(413);
});

test('a request that offers HTTP/2 is answered as it is', async () => {
  const { url, token } = await useServer();
  const headers = { Authorization: `Bearer ${token}`, Connection: 'Upgrade', Upgrade: 'h2c' };
  const sent = send(`${url}/api/tasks`, { method: 'POST', headers }).end('{"prompt":"Work.","hold":true}');
  const [response] = await once(sent, 'response');
  expect(response.resume().statusCode).toBe(201);
});

test('starting work too often gives 429 with Retry-After', async () => {
  const { post, submit, get, configure } = await useServer();
  for (let count = 0; count < 30; count++) await submit({ hold: true });
  const { status, headers } = await post('/api/tasks/batch', { prompts: ['One more.'], hold: true });
  expect(status).toBe(429);
  expect(Number(headers.get('Retry-After'))).toSatisfy((seconds) => seconds >= 1 && seconds <= 60);
  expect(await get('/api/tasks')).toHaveLength(30);
  configure('[http]\ntasks_per_minute = 31');
  await submit({ hold: true });
});

test('the rate limit slides, and is for each client', () => {
  const limit = new RateLimit();
  const takes = [
    ['a', 0],
    ['a', 20_000],
    ['a', 30_000],
    ['b', 30_000],
    ['a', 60_000],
    ['a', 61_000],
  ];
  expect(takes.map(([client, now]) => limit.take(client, 2, now))).toEqual([0, 0, 30, 0, 0, 19]);
});

test('a child gets neither the token nor a server of its own', async () => {
  const secret = 'a-token-of-the-users-choosing';
  const attempt = (command) => `"${process.execPath}" "${LEGATE}" ${command} 2>&1`;
  const { submit, reach, home, tokenFile, cli, env } = await useServer({ env: { LEGATE_TOKEN: secret } });
  expect([tokenFile, existsSync(join(home, 'token'))]).toEqual([null, false]);
  // A check runs ungated in its child's place, so only the daemon's own refusal stands in its way.
  const unmarked = 'env -u LEGATE_SESSION -u LEGATE_DEPTH';
  const verify = `echo "token=[$LEGATE_TOKEN]"; ${attempt('serve --port 0')}; ${unmarked} ${attempt('ui --no-open')}; true`;
  const { events } = await reach(await submit({ verify }), 'completed');
  const { output } = events.find(({ type }) => type === 'check').data.check;
  expect(output).toContain('token=[]');
  expect(output.match(/cannot (open the HTTP API|call Legate)/g)).toHaveLength(2);
  const foreign = await cli(['ui', '--no-open'], { env: { ...env, LEGATE_DEPTH: '1' } });
  expect([foreign.exitCode, foreign.stdout]).toEqual([2, '']);
  expect(existsSync(join(home, 'sign-in'))).toBe(false);
});

test('legate ui uses the running server, with links that sign in once and expire', async () => {
  const { cli, url, token, home, env, scratch, read, exists } = await useServer();
  const BROWSER = join(scratch.root, 'browser');
  writeFileSync(BROWSER, '#!/bin/sh\nprintf %s "$1" > opening && mv opening opened\n', { mode: 0o700 });
  const { link } = JSON.parse((await cli(['ui', '--json'], { env: { ...env, BROWSER } })).stdout);
  await eventually(() => exists('opened'));
  expect(read('opened')).toContain(`${url}/#code=`);
  expect(read('opened')).not.toContain(token);
  const page = await (await redeem(url, read('opened'))).json();
  expect(page.token).not.toBe(token);
  expect((await apiAt(url, page.token).get('/api/health')).status).toBe('ok');
  expect((await redeem(url, read('opened'))).status).toBe(401);
  const longAgo = new Date(Date.now() - 3_600_000);
  for (const name of readdirSync(join(home, 'sign-in'))) utimesSync(join(home, 'sign-in', name), longAgo, longAgo);
  expect((await redeem(url, link)).status).toBe(401);

  const taken = await cli(['serve', '--port', new URL(url).port]);
  expect([taken.exitCode, taken.stderr]).toEqual([2, expect.stringContaining('the port is in use')]);
});

test('legate ui serves the page itself when nothing else does', async () => {
  const { url, link } = await startListening(await useLegate(), ['ui', '--no-open']);
  expect((await redeem(url, link)).status).toBe(200);
});
