import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { Secrets } from '../../src/core/secrets.ts';
import { deliver } from '../../src/tasks/webhooks/post.ts';
import { addressesOf, requireWebhook } from '../../src/tasks/webhooks/target.ts';
import { eventually } from '../support/legate.ts';
import { useServer } from '../support/serve.ts';

/** Answers with these statuses in turn, then 200. For "hang" it does not answer. */
async function useReceiver(...statuses) {
  const posts = [];
  const server = createServer(async (request, response) => {
    posts.push({ path: request.url, headers: request.headers, body: await text(request) });
    const status = statuses.shift() ?? 200;
    if (status !== 'hang') response.writeHead(status, { Location: '/elsewhere' }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { posts, url: `http://127.0.0.1:${server.address().port}/hook` };
}

const post = (url, more = {}) =>
  deliver({ url: new URL(url), id: 'one', body: '{}', key: 'key', backoffSeconds: 0, timeoutSeconds: 60, ...more });

test('the daemon posts a signed webhook when the task ends, with serve gone, and retries', async () => {
  const { posts, url } = await useReceiver(503);
  let finish: (step: object) => void;
  const lastStep = new Promise((resolve) => (finish = resolve));
  const { submit, stopServing, home } = await useServer({
    script: () => lastStep,
  });
  const id = await submit({ webhookUrl: url });
  const key = readFileSync(join(home, 'webhook-key'), 'utf8').trim();
  await stopServing();
  finish({ say: 'All done.' });
  const { headers, body } = await eventually(() => posts[1]);
  expect(JSON.parse(body)).toMatchObject({
    type: 'task_final',
    taskId: id,
    status: 'success',
    output: 'All done.',
    costUsd: 0.01,
  });
  const signature = createHmac('sha256', key).update(`${headers['legate-timestamp']}.${body}`).digest('hex');
  expect(headers).toMatchObject({
    'legate-signature': `sha256=${signature}`,
    'legate-delivery': posts[0].headers['legate-delivery'],
  });
});

test('a silent receiver holds no task up, and a killed daemon leaves the post to the next', async () => {
  const { posts, url } = await useReceiver('hang');
  const { submit, reach, killDaemon, get } = await useServer({ config: 'max_workers = 1' });
  const id = await submit({ webhookUrl: url });
  await eventually(() => posts[0]);
  await reach(id, 'completed');
  await reach(await submit(), 'completed');
  await killDaemon();
  await eventually(async () =>
    (await get(`/api/tasks/${id}`)).events.some(({ data }) => data.text?.endsWith('was delivered.')),
  );
  expect(posts).toHaveLength(2);
});

test('redirects are not followed, and attempts and time are limited', async () => {
  const moved = await useReceiver(307);
  expect(await post(moved.url)).toBe('It answered 307, and redirects are not followed.');
  expect(moved.posts.map(({ path }) => path)).toEqual(['/hook']);
  const broken = await useReceiver(...Array(9).fill(500));
  expect(await post(broken.url)).toBe('It answered 500.');
  expect(broken.posts).toHaveLength(4);
  const silent = await useReceiver(...Array(9).fill('hang'));
  expect(await post(silent.url, { timeoutSeconds: 0.05 })).toContain('no answer in 0.05 s');
});

test('the post goes to the address that was checked', async () => {
  const { posts, url } = await useReceiver();
  const resolve = async () => [{ address: '127.0.0.1', family: 4 }];
  expect(await post(url.replace('127.0.0.1', 'localhost'), { resolve })).toBeUndefined();
  expect(posts[0].headers.host).toMatch(/^localhost:/);
});

// These only classify: nothing here opens a connection.
test('link-local addresses, secrets and children are refused', async () => {
  const secrets = new Secrets();
  secrets.learn({ HOOK_TOKEN: 'a-long-secret' });
  const check =
    (url, caller = {}) =>
    () =>
      requireWebhook(url, caller, { store: { secrets } });
  for (const host of [
    '169.254.1.1',
    '0xa9fe0101',
    '2851995905',
    '[fe80::1]',
    '[::ffff:169.254.1.1]',
    '[64:ff9b::a9fe:101]',
  ]) {
    expect(check(`http://${host}/`)).toThrow('link-local');
  }
  const resolved = (...addresses) =>
    addressesOf(new URL('http://hook.test/'), async () => addresses.map((address) => ({ address })));
  await expect(resolved('192.0.2.1', '169.254.1.1')).rejects.toThrow('link-local');
  await expect(resolved('fe80::1%eth0')).rejects.toThrow('link-local');
  expect(await resolved('192.0.2.1', '::1')).toHaveLength(2);
  expect(check('http://hook.test/a-long-secret')).toThrow('holds a secret');
  expect(check('http://hook.test/', { session: { id: 's_1' } })).toThrow('A child cannot set a webhook');
});
