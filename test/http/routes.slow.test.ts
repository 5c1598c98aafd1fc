import { expect, test } from 'vitest';
import { ROUTES } from '../../src/http/routes/index.ts';
import { eventually, WAIT } from '../support/legate.ts';
import { useServer } from '../support/serve.ts';

test('a session is started, its approvals are decided as the user, and it is answered and closed', async () => {
  const script = [
    { run: 'touch one' },
    { run: 'touch two' },
    { question: 'Go on?', options: ['Yes', 'No'] },
    { say: 'Finished.' },
  ];
  const { post, get, exists, call, rig, submit, reach } = await useServer({ script });
  const { status, body: session } = await post('/api/sessions', { prompt: 'Touch files.', waitSeconds: 100 });
  const { id } = session;
  expect([status, session.state, session.permissionMode]).toEqual([201, 'awaiting_approval', 'safe']);
  const [first] = await get('/api/approvals');
  expect(first).toMatchObject({ sessionId: id, kind: 'command', command: 'touch one', verdict: 'allow' });
  expect((await get('/api/needs')).approvals).toEqual([{ ...first, title: 'Touch files.', agent: 'standin' }]);
  expect((await post(`/api/approvals/${first.id}`, { decision: 'maybe' })).status).toBe(400);
  expect((await post(`/api/approvals/${first.id}`, { decision: 'allow_once' })).body).toEqual({ ok: true });
  expect((await post(`/api/approvals/${first.id}`, { decision: 'reject' })).body.notice).toContain('by user');
  const [second] = (await call('cli_status', { session_id: id, ...WAIT })).pending_approvals;
  await post(`/api/approvals/${second.approval_id}`, { decision: 'reject', reason: 'One is enough.' });
  expect(await eventually(async () => (await get('/api/needs')).sessions[0])).toMatchObject({
    id,
    question: expect.stringContaining('Go on?'),
  });
  expect([exists('one'), exists('two'), rig.requests.at(-1).fresh]).toEqual([
    true,
    false,
    expect.stringContaining('One is enough.'),
  ]);

  await post(`/api/sessions/${id}/respond`, { message: 'Yes' });
  await call('cli_status', { session_id: id, ...WAIT });
  expect(await get(`/api/sessions/${id}`)).toMatchObject({ state: 'idle', result: 'Finished.', question: null });
  await post(`/api/sessions/${id}/stop`);
  expect((await post(`/api/sessions/${id}/respond`, { message: 'More.' })).status).toBe(409);
  const { sessionId } = await reach(await submit(), 'completed');
  expect((await get('/api/sessions')).map((row) => row.id)).toEqual([sessionId, id]);
  expect(await get('/api/sessions?standalone=true')).toMatchObject([{ id, state: 'closed' }]);
});

test('every route with an id answers 404 for an unknown one', async () => {
  const { request } = await useServer();
  const bodyFor = ({ input }) =>
    [{}, { message: 'Hello.' }, { decision: 'reject' }].find((body) => input.safeParse(body).success);
  for (const route of ROUTES.filter(({ path }) => path.includes(':'))) {
    const { status } = await request(
      route.method,
      route.path.replace(/:\w+/, 'constructor'),
      route.method === 'POST' ? bodyFor(route) : undefined,
    );
    expect([route.on, status]).toEqual([route.on, 404]);
  }
});

test('every POST refuses a field that it does not have, and machine without a cluster is bad input', async () => {
  const { post, submit, get } = await useServer();
  const id = await submit({ hold: true });
  for (const { on, method, path } of ROUTES) {
    if (method !== 'POST' || path === '/api/validate') continue;
    const { status, body } = await post(path.replace(/:\w+/, id), { noSuchField: true });
    expect([on, status, body.error]).toEqual([on, 400, expect.stringContaining('noSuchField')]);
  }
  expect(await get(`/api/tasks/${id}`)).toMatchObject({ state: 'pending' });
  expect((await post('/api/tasks', { prompt: 'Work.', machine: 'any' })).status).toBe(400);
});

test('metrics and the evolution log follow a batch, and each list fits its schema', async () => {
  const { post, get, reach, cwd, configure } = await useServer({ config: '[projects]\nshop = "~"' });
  const { body: tasks } = await post('/api/tasks/batch', { prompts: ['One.'], hold: true });
  const { body: batch } = await post('/api/tasks/batch', { prompts: ['Two.', 'Three.'] });
  for (const { id } of batch) await reach(id, 'completed');
  expect((await get('/api/metrics?days=2')).total).toMatchObject({ count: 2, successRate: 1, costUsd: 0.02 });
  expect(await get('/api/evolution/log')).toMatchObject([
    {
      roundNumber: 1,
      taskIds: batch.map(({ id }) => id),
      analysis: { successRate: 1, avgCostUsd: 0.01, patternsDetected: [] },
    },
  ]);
  expect(await get('/api/choices')).toEqual({ agents: ['standin'], projects: ['shop'], cwd });
  expect(await get('/api/machines')).toEqual({ machines: [], error: null });
  for (const { method, path, reply } of ROUTES) {
    if (method === 'GET' && !path.startsWith('/api/sessions/'))
      reply.parse(await get(path.replace(':id', batch[0].id)));
  }
  configure('pool_budget_usd = 0.02');
  expect((await post(`/api/tasks/${tasks[0].id}/elaborate`)).status).toBe(422);
  configure('max_workers = 0');
  expect(await post('/api/tasks', { prompt: 'Work.' })).toMatchObject({ status: 500, body: { code: 'config' } });
});

test('the OpenAPI document has every route, with its schemas', async () => {
  const { paths, openapi } = await (await useServer()).get('/api/openapi.json');
  expect(openapi).toBe('3.1.0');
  const listed = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(listed.sort()).toEqual(
    [...ROUTES.map(({ on }) => on.replace(/:(\w+)/, '{$1}')), 'GET /api/events', 'GET /ws'].sort(),
  );
  const { post, get } = paths['/api/tasks'];
  expect(post.requestBody.content['application/json'].schema).toMatchObject({
    required: ['prompt'],
    properties: { tags: { maxItems: 10 }, successCriteria: { type: 'string' } },
  });
  expect(Object.keys(post.responses)).toEqual(['201', 'default']);
  expect(get.parameters.map(({ name }) => name)).toEqual(expect.arrayContaining(['status', 'q', 'tag', 'limit']));
});

test('a script that the config names runs as a command task, and its long log is read in parts', async () => {
  const config = '[scripts]\ncount = "seq 300000; echo token=$LEGATE_TOKEN."\nwhere = { command = "pwd", cwd = "~" }';
  const { post, get, reach, scratch } = await useServer({ config, env: { LEGATE_TOKEN: 'a-token-for-this-test' } });
  expect((await post('/api/scripts/count', { command: 'true' })).status).toBe(400);
  const { status, body } = await post('/api/scripts/count');
  expect(status).toBe(201);
  expect(await reach(body.id, 'completed')).toMatchObject({ kind: 'command', name: 'count', exitCode: 0 });
  expect((await post(`/api/tasks/${body.id}/pause`)).status).toBeOneOf([400, 409]);
  const tail = await get(`/api/tasks/${body.id}/logs`);
  expect([tail.log.length, tail.end]).toEqual([2 ** 20, tail.size]);
  expect(tail.log).toMatch(/300000\r?\ntoken=\./);
  expect(await get(`/api/tasks/${body.id}/logs?start=0&bytes=2000`)).toMatchObject({
    end: 2000,
    log: expect.stringMatching(/\n2\r?\n3/),
  });
  const { id } = await reach((await post('/api/scripts/where')).body.id, 'completed');
  expect((await get(`/api/tasks/${id}/logs`)).log).toContain(scratch.home);
});
