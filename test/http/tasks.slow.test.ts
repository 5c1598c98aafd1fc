import { expect, test } from 'vitest';
import { wholeTask } from '../../src/http/replies.ts';
import { useServer } from '../support/serve.ts';

const ISO = expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/);

test("a posted task runs in the server's folder, and can be read whole", async () => {
  const script = [{ write: 'a.txt', content: 'hello\n' }, { say: 'Wrote the quokka file.' }];
  const { post, get, reach, request, cwd } = await useServer({ script, files: { 'README.md': 'Hi\n' } });
  const prompt = `Write a.txt. ${'Be careful. '.repeat(30)}`;
  const fields = {
    prompt,
    priority: 'high',
    timeout: 90,
    maxBudget: 2,
    tags: ['docs'],
    verify: 'test -f a.txt',
    max_rounds: 3,
    model: null,
  };
  const { status, body } = await post('/api/tasks', fields);
  expect([status, body.status, body.state]).toEqual([201, 'pending', 'queued']);
  const { id } = body;
  const task = await reach(id, 'completed');
  const row = {
    id,
    status: 'success',
    worktree: null,
    costUsd: 0.02,
    createdAt: ISO,
    completedAt: ISO,
    tags: ['docs'],
  };
  expect(wholeTask.strict().parse(task)).toMatchObject({
    ...row,
    prompt,
    cwd,
    priority: 'high',
    output: 'Wrote the quokka file.',
    error: null,
    startedAt: ISO,
    timeout: 90,
    maxBudget: 2,
    maxRounds: 3,
    tokenInput: 200,
    tokenOutput: 20,
    retryCount: 0,
    maxRetries: 2,
    queuePosition: null,
    verified: true,
  });
  expect(task.durationMs).toBe(Date.parse(task.completedAt) - Date.parse(task.startedAt));
  expect(task.events[0]).toMatchObject({ type: 'task_state', timestamp: ISO, data: { status: 'queued' } });
  expect((await get(`/api/tasks/${id}?after=${task.events.at(-2).id}`)).events).toEqual(task.events.slice(-1));
  const [listed] = await get('/api/tasks');
  expect(listed).toMatchObject(row);
  expect(listed.prompt).toHaveLength(200);

  expect(await get('/api/tasks?q=quokka')).toEqual([]);
  expect(await get('/api/tasks?q=quokka&outputs=true')).toEqual([listed]);
  expect(await get('/api/tasks/search?q=QUOKKA')).toEqual([task]);
  expect(await get('/api/tasks/search?q=')).toEqual([task]);
  expect(await get('/api/tasks/search?q=wombat')).toEqual([]);
  expect((await get(`/api/tasks/${id}/diff`)).diff).toContain('+hello');
  expect(await get(`/api/tasks/${id}/logs`)).toMatchObject({
    attempt: 1,
    log: expect.stringMatching(/quokka[\s\S]*exit:0\n$/),
  });
  expect((await request('GET', `/api/tasks/${id}/logs?attempt=2`)).status).toBe(404);
  expect(await get(`/api/tasks/${id}/executions`)).toEqual([
    {
      attempt: 1,
      status: 'success',
      state: 'completed',
      startedAt: task.startedAt,
      completedAt: task.completedAt,
      error: null,
    },
  ]);
  expect((await post('/api/tasks', { prompt: 'Again.', mode: 'sync' })).body.status).toBe('success');
});

test('bad tasks are refused with the cause, and nothing is stored', async () => {
  const { post, get } = await useServer();
  const cases = [
    [{ prompt: undefined }, 'prompt is required'],
    [{ prompt: ' \n' }, 'prompt is empty'],
    [{ priority: 'soon' }, 'priority must be one of'],
    [{ timeout: -1 }, 'timeout must be more than 0'],
    [{ maxBudget: '5' }, 'maxBudget must be of type number'],
    [{ tags: Array(11).fill('a') }, 'tags must have at most 10'],
    [{ tags: ['a'.repeat(51)] }, 'at most 50'],
    [{ webhookUrl: 'file:///etc/passwd' }, 'webhookUrl must be an http or https address'],
    [{ agent: 'sh -c true' }, 'Unknown agent'],
    [{ cwd: 'nowhere' }, 'does not exist'],
    [{ maxBugdet: 1 }, 'Did you mean "maxBudget"'],
  ];
  for (const [fields, cause] of cases) {
    const body = { prompt: 'Work.', ...fields };
    expect(await post('/api/tasks', body)).toMatchObject({
      status: 400,
      body: { error: expect.stringContaining(cause) },
    });
    expect((await post('/api/validate', body)).body).toMatchObject({
      valid: false,
      errors: [expect.stringContaining(cause)],
    });
  }
  expect((await post('/api/tasks', { prompt: 'Work.', permissionMode: 'bypass' })).status).toBe(403);
  expect(await post('/api/tasks', { prompt: 'Work.', agent: 'claude-sdk' })).toMatchObject({
    status: 503,
    body: { error: expect.stringMatching(/^claude is not installed/) },
  });
  for (const prompts of [[], Array(21).fill('Work.'), ['Work.', ''], undefined]) {
    expect((await post('/api/tasks/batch', { prompts })).status).toBe(400);
  }
  const vague = await post('/api/validate', { prompts: ['Improve things'] });
  expect(vague.body).toMatchObject({
    valid: true,
    errors: [],
    warnings: expect.arrayContaining([expect.stringContaining('vague')]),
  });
  expect(await get('/api/tasks')).toEqual([]);
});

test('a batch shares its settings, and lists filter and page', async () => {
  const { post, get, request, submit, reach } = await useServer();
  const prompts = ['Feed the cat.', 'Feed the dog.', 'Walk the dog.'];
  const { status, body } = await post('/api/tasks/batch', {
    prompts,
    timeout: 60,
    maxBudget: 1,
    tags: ['pets'],
    hold: true,
  });
  expect([status, body.map((task) => task.status)]).toEqual([201, ['pending', 'pending', 'pending']]);
  expect(await get(`/api/tasks/${body[2].id}`)).toMatchObject({
    prompt: prompts[2],
    timeout: 60,
    maxBudget: 1,
    durationMs: null,
    costUsd: null,
  });
  expect(await get(`/api/tasks/${body[2].id}/logs`)).toEqual({ attempt: 0, log: '', start: 0, end: 0, size: 0 });
  await reach(await submit({ prompt: 'Rest.' }), 'completed');
  const listed = async (query) => (await get(`/api/tasks?${query}`)).map((task) => task.prompt);
  expect(await listed('status=')).toEqual(['Rest.', ...prompts.toReversed()]);
  expect(await listed('status=success')).toEqual(['Rest.']);
  expect(await listed('state=completed')).toEqual(['Rest.']);
  expect(await listed('status=pending&q=DOG')).toEqual([prompts[2], prompts[1]]);
  expect(await listed('tag=none')).toEqual([]);

  const first = await request('GET', '/api/tasks?tag=pets&limit=2');
  const second = await request('GET', /^<(.*)>; rel="next"$/.exec(first.headers.get('Link'))[1]);
  expect([...first.body, ...second.body].map((task) => task.prompt)).toEqual(prompts.toReversed());
  expect(second.headers.get('Link')).toBeNull();
  for (const query of ['limit=0', 'limit=many', 'status=done'])
    expect((await request('GET', `/api/tasks?${query}`)).status).toBe(400);
});

test('DELETE cancels only a waiting task; cancel stops a running one; health and stats count them', async () => {
  const { submit, reach, request, post, get } = await useServer({
    script: () => ({ hang: true }),
    config: 'max_workers = 1\npool_budget_usd = 5',
  });
  const running = await submit();
  await reach(running, 'running');
  const waiting = await submit();
  expect((await get(`/api/tasks/${waiting}`)).queuePosition).toBe(1);
  expect(await get('/api/health')).toEqual({
    status: 'ok',
    uptime: expect.any(Number),
    version: expect.stringMatching(/^\d+\.\d+/),
    totalCost: 0,
    workers: { total: 1, busy: 1, available: 0 },
    tasks: { total: 2, running: 1, queued: 1, success: 0, failed: 0 },
  });
  expect(await get('/api/stats')).toEqual({
    total: 2,
    byStatus: { pending: 1, running: 1, success: 0, failed: 0, timeout: 0, cancelled: 0 },
    byState: { queued: 1, running: 1 },
    totalCost: 0,
    queueSize: 1,
    activeWorkers: 1,
    availableWorkers: 0,
    avgDurationMs: 0,
    estimatedWaitMs: 0,
    totalBudgetLimit: 5,
  });
  expect(await get('/api/workers')).toEqual([
    {
      name: 'worker-1',
      state: 'busy',
      path: null,
      branch: null,
      busy: true,
      currentTask: running,
      uptime: expect.any(Number),
      taskCount: 0,
    },
  ]);

  const remove = (id) => request('DELETE', `/api/tasks/${id}`);
  expect(await remove(waiting)).toEqual(expect.objectContaining({ status: 200, body: { ok: true } }));
  expect([(await remove(running)).status, (await remove(waiting)).status, (await remove('t_none')).status]).toEqual([
    409, 400, 404,
  ]);
  expect((await get(`/api/tasks/${running}`)).status).toBe('running');
  expect((await post(`/api/tasks/${running}/cancel`)).body).toEqual({
    ok: true,
    id: running,
    status: 'cancelled',
    state: 'cancelled',
  });
  expect((await reach(await submit({ timeout: 0.2 }), 'timed_out')).status).toBe('timeout');
});

test('a held task is run, asks, is answered, rejected, accepted, merged and undone', async () => {
  const script = [
    { say: 'QUESTION: Which colour?' },
    { run: 'echo red > colour.txt' },
    { say: 'It is red.' },
    { say: 'It stays red.' },
  ];
  const { submit, reach, post, get, exists, rig } = await useServer({ script, files: { 'README.md': 'Hi\n' } });
  const id = await submit({ hold: true, review: true, worktree: true, reviewer: 'parent' });
  const act = (action, body) => post(`/api/tasks/${id}/${action}`, body);
  expect((await act('accept')).status).toBe(409);
  expect((await act('run')).body.state).toBe('queued');
  expect((await reach(id, 'blocked')).status).toBe('running');
  expect((await act('run')).status).toBe(409);
  expect(await get(`/api/tasks/${id}/question`)).toEqual({
    question: expect.stringContaining('Which colour?'),
    approvals: [],
  });
  expect((await get('/api/needs')).tasks).toMatchObject([{ id, question: expect.stringContaining('Which colour?') }]);
  expect((await act('answer', {})).status).toBe(400);
  expect((await act('answer', { message: 'Crimson.' })).status).toBe(200);
  expect((await reach(id, 'pending_review')).worktree).toContain(id);
  expect((await act('reject', { message: 'Think again.' })).body.state).toBe('queued');
  await reach(id, 'pending_review');
  expect(rig.requests.map(({ fresh }) => fresh).join()).toMatch(/Crimson\.[\s\S]*Think again\./);
  expect((await act('accept')).body.status).toBe('success');
  expect(await get(`/api/tasks/${id}`)).toMatchObject({ isUnmerged: true, hasChanges: true });
  expect((await act('merge')).body.notice).toContain('colour.txt');
  expect(exists('colour.txt')).toBe(true);
  await act('undo');
  expect(exists('colour.txt')).toBe(false);
  expect(await get(`/api/tasks/${id}/executions`)).toHaveLength(2);
});

test('a failed task is retried or run again, and its worktree discarded', async () => {
  const { submit, reach, post, rig } = await useServer({ files: { 'README.md': 'Hi\n' } });
  const id = await submit({ verify: 'false', maxRounds: 1, worktree: true });
  expect(await reach(id, 'failed')).toMatchObject({
    status: 'failed',
    verified: false,
    error: expect.stringContaining('check'),
  });
  for (const [action, body] of [['retry', { message: 'Look closer.' }], ['run']]) {
    expect((await post(`/api/tasks/${id}/${action}`, body)).body.state).toBe('queued');
    await reach(id, 'failed');
  }
  expect(rig.requests[1].fresh).toContain('Look closer.');
  await post(`/api/tasks/${id}/discard`);
  expect(await reach(id, 'failed')).toMatchObject({ disposal: 'discarded', isUnmerged: false });
});

test('elaborate gives a draft that can be posted, and changes nothing', async () => {
  const answer = {
    name: 'Fix sums',
    goal: 'Fix add().',
    context: 'It is in sum.js.',
    criteria: ['1 + 1 is 2'],
    check: 'npm test',
  };
  const files = { 'sum.js': '', 'package.json': '{"scripts":{"test":"node --test"}}', 'AGENTS.md': 'Use tabs.' };
  const { submit, post, get, rig } = await useServer({
    files,
    oneShots: [{ answer }, { answer }, { answer: { goal: '' } }],
  });
  const id = await submit({ prompt: 'sums broken', hold: true });
  const draft = {
    name: 'Fix sums',
    prompt: 'Fix add().\n\nContext:\nIt is in sum.js.',
    successCriteria: '- 1 + 1 is 2',
    verify: 'npm test',
  };
  expect((await post(`/api/tasks/${id}/elaborate`)).body).toEqual(draft);
  for (const shown of ['sums broken', 'sum.js', 'node --test', 'Use tabs.'])
    expect(rig.oneShotRequests[0].whole).toContain(shown);
  expect(await get(`/api/tasks/${id}`)).toMatchObject({
    state: 'pending',
    prompt: 'sums broken',
    verify: null,
    costUsd: 0.01,
  });
  expect((await post('/api/elaborate', { prompt: 'sums broken' })).body).toEqual(draft);
  expect((await post('/api/validate', draft)).body.valid).toBe(true);
  expect((await post('/api/elaborate', { prompt: 'sums broken' })).status).toBe(503);
});
