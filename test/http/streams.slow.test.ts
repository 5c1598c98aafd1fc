import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { Client } from '../../src/client/client.ts';
import { locateHome } from '../../src/config/home.ts';
import { PACE } from '../../src/http/feed.ts';
import { startServer } from '../../src/http/server.ts';
import { eventually, useLegate } from '../support/legate.ts';
import { apiAt, useServer } from '../support/serve.ts';

function openSocket(url) {
  const socket = new WebSocket(url);
  onTestFinished(() => socket.terminate());
  const news = [];
  socket.on('message', (data) => news.push(JSON.parse(data)));
  return { socket, news };
}

/** The server inside this process, so that its clocks can be set. */
async function useHurriedServer(setup, pace) {
  const legate = await useLegate(setup);
  await legate.call('task_status');
  const client = new Client(locateHome(legate.home), { env: legate.env, cwd: legate.cwd });
  const { url, server } = await startServer(client, { host: '127.0.0.1', port: 0 }, { ...PACE, ...pace });
  onTestFinished(() => server.close().closeAllConnections());
  return { ...legate, ...apiAt(url, readFileSync(client.home.token, 'utf8').trim()), server };
}

test('both streams tell of queueing, approvals and the end, and resume where a reader left', async () => {
  const { listen, submit, post, url, token, request } = await useServer({ script: [{ run: 'touch a' }] });
  const stream = await listen();
  expect(stream.response.headers.get('Content-Type')).toBe('text/event-stream');
  const live = openSocket(`${url}/ws?token=${token}`);
  await once(live.socket, 'open');
  const taskId = await submit({ permissionMode: 'safe', reviewer: 'parent' });
  expect(await stream.next('task_queued')).toMatchObject({ taskId, queueSize: expect.any(Number) });
  const held = await stream.next('approval_pending');
  expect(held).toMatchObject({ taskId, kind: 'command', subject: 'touch a' });
  await post(`/api/approvals/${held.approvalId}`, { decision: 'allow_once' });
  expect(await stream.next('approval_decided')).toMatchObject({ decision: 'allow_once', by: 'user' });
  expect(await stream.next('task_final')).toMatchObject({ taskId, status: 'success', costUsd: 0.02 });
  expect(stream.blocks).toContainEqual(expect.stringMatching(new RegExp(`approval_pending.*\nid: ${held.id}$`)));

  const story = async ({ news }) => {
    const end = await eventually(() => news.findIndex(({ type }) => type === 'task_final') + 1);
    return news.slice(0, end).flatMap(({ type, id }) => (type === 'task_progress' ? [] : [[id, type]]));
  };
  const whole = await story(stream);
  expect(await story(live)).toEqual(whole);
  const rest = whole.filter(([id]) => id > held.id);
  expect(await story(await listen('', { 'Last-Event-ID': String(held.id) }))).toEqual(rest);
  expect(await story(openSocket(`${url}/ws?token=${token}&after=${held.id}`))).toEqual(rest);
  expect(whole.map(([, type]) => type)).not.toContain('activity');
  expect(await (await listen('?after=0&activity=true')).next('activity')).toMatchObject({
    taskId,
    data: { type: expect.any(String) },
  });
  expect((await request('GET', '/api/events?after=soon')).status).toBe(400);
  expect((await request('GET', '/ws')).status).toBe(400);
});

test('running tasks report progress, and quiet streams are pinged', async () => {
  expect(PACE).toMatchObject({ progressSeconds: 10, pingSeconds: 15 });
  const script = [{ run: 'true' }, { hang: true }];
  const { listen, submit, url, token } = await useHurriedServer(
    { script },
    { progressSeconds: 0.05, pingSeconds: 0.05 },
  );
  const { news, blocks } = await listen();
  await once(openSocket(`${url}/ws?token=${token}`).socket, 'ping');
  await eventually(() => blocks.includes(': ping'));
  const taskId = await submit();
  const progress = await eventually(() => news.find(({ type, tokenInput }) => type === 'task_progress' && tokenInput));
  expect(progress).toMatchObject({ taskId, elapsedMs: expect.any(Number), tokenInput: 100, tokenOutput: 10 });
  expect(progress).toHaveProperty('costUsd');
});

test.each(['/api/events', '/ws'])(
  'a reader of %s that takes nothing is dropped, and others are served',
  async (path) => {
    const script = [{ fault: 'flood', megabytes: 60 }];
    const { submit, reach, url, token, server, get } = await useHurriedServer({ script }, { stallSeconds: 0.3 });
    await reach(await submit(), 'completed');
    const reader = connect(Number(new URL(url).port), '127.0.0.1').pause();
    onTestFinished(() => reader.destroy());
    const [accepted] = await once(server, 'connection');
    const upgrade = `Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${btoa('0123456789abcdef')}\r\n`;
    reader.write(
      `GET ${path}?token=${token}&after=0&activity=true HTTP/1.1\r\nHost: localhost\r\n${path === '/ws' ? upgrade : ''}\r\n`,
    );
    await once(accepted, 'close');
    expect(accepted.bytesWritten).toSatisfy((bytes) => bytes > 100_000 && bytes < 12 * 2 ** 20);
    expect((await get('/api/health')).status).toBe('ok');
  },
);

test('a stream outlives a killed daemon, and does not restart one that was stopped', async () => {
  const { listen, submit, cli, daemonPid, killDaemon, get } = await useServer();
  const stream = await listen();
  await killDaemon();
  await submit();
  await stream.next('task_final');
  await cli(['daemon', 'stop']);
  await stream.next('daemon_stopped');
  expect(await daemonPid()).toBeNull();
  await get('/api/health');
  await stream.next('daemon_started');
});
