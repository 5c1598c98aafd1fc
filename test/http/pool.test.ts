import { expect, test } from 'vitest';
import { useServer } from '../support/serve.ts';

test("the pool's actions reply in camelCase, and leave the context's keys as they are", async () => {
  const { post, get } = await useServer();
  const act = async (body) => (await post('/api/pool', body)).body;
  expect(await act({ action: 'scale', size: 2 })).toMatchObject({ size: 2, maxWorkers: 4, usage: { inputTokens: 0 } });
  await act({ action: 'drain' });
  expect(await get('/api/pool')).toMatchObject({ draining: true, workers: [{ tasksDone: 0 }, { tasksDone: 0 }] });
  await act({ action: 'context_set', key: 'code_style', value: 'Tabs' });
  expect(await act({ action: 'context_list' })).toEqual({ context: { code_style: 'Tabs' } });
  await act({ action: 'message_send', name: 'parent', message: 'Hi' });
  expect(await act({ action: 'message_read' })).toMatchObject({
    messages: [{ text: 'Hi', sentAt: expect.any(String) }],
  });
  expect(await act({ action: 'metrics', days: 3 })).toMatchObject({ days: 3, byAgent: [] });
  expect((await post('/api/pool', { action: 'scale', size: 99 })).status).toBe(400);
});

test('a command can be started and waited for, and a pilot needs its tmux session', async () => {
  const { post } = await useServer();
  const { status, body } = await post('/api/commands', { command: 'exit $my_code', env: { my_code: '7' } });
  expect(status).toBe(201);
  expect((await post('/api/wait', { taskIds: [body.id], waitSeconds: 30 })).body).toMatchObject([
    { id: body.id, state: 'failed', exitCode: 7 },
  ]);
  expect((await post('/api/pilots', { tmuxSession: 'nowhere' })).body.error).toContain('tmux');
});

test('a task gives its structured output, metrics take filters, and many tasks are cancelled at once', async () => {
  const { post, get, submit, reach } = await useServer({ script: [{ say: '{"file_count": 2}' }] });
  const id = await submit({ agent: 'auto', tags: ['night'], outputSchema: { required: ['file_count'] } });
  expect(await reach(id, 'completed')).toMatchObject({ agent: 'standin', structuredOutput: { file_count: 2 } });
  const countOf = async (query) => (await get(`/api/metrics?${query}`)).total.count;
  expect([await countOf('tag=night&agent=standin&model='), await countOf('agent=codex')]).toEqual([1, 0]);
  expect((await post('/api/tasks', { prompt: 'Go.', outputSchema: { type: 'text' } })).status).toBe(400);

  const held = await submit({ hold: true, tags: ['night'] });
  const { body } = await post('/api/tasks/control', { action: 'cancel', tag: 'night' });
  expect(body.results).toMatchObject([{ taskId: held, status: 'cancelled', done: true }]);
});
