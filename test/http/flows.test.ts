import { expect, test } from 'vitest';
import { useServer } from '../support/serve.ts';

test('a posted flow takes camelCase in nested steps, can be held, and counts toward the rate limit', async () => {
  const { post, get, reach } = await useServer({ config: '[http]\ntasks_per_minute = 3' });
  const inner = { route: 'chain', steps: [{ name: 'inner', prompt: 'B', maxRounds: 2, max_retries: 1, model: null }] };
  const flow = { route: 'chain', timeout: 90, steps: [{ prompt: 'A' }, inner] };
  const held = await post('/api/flows', { ...flow, hold: true });
  expect([held.status, held.body]).toMatchObject([201, { state: 'pending', warnings: [] }]);
  await post(`/api/tasks/${held.body.id}/run`);
  await reach(held.body.id, 'completed');
  const { id } = (await get('/api/tasks')).find(({ name }) => name === 'inner');
  expect(await get(`/api/tasks/${id}`)).toMatchObject({ state: 'completed', maxRounds: 2, maxRetries: 1, timeout: 90 });

  const mistyped = await post('/api/flows', { route: 'chain', steps: [{ prompt: 'A', maxRonds: 2 }] });
  expect([mistyped.status, mistyped.body.error]).toEqual([400, expect.stringMatching(/steps\[0\].*"maxRounds"/)]);
  expect((await post('/api/flows', { ...flow, mode: 'sync' })).body.state).toBe('completed');
  expect((await post('/api/flows', flow)).status).toBe(429);
});

test("the OpenAPI document describes a flow's steps with a reference that it can resolve", async () => {
  const { paths, components } = await (await useServer()).get('/api/openapi.json');
  const { properties } = paths['/api/flows'].post.requestBody.content['application/json'].schema;
  expect(properties.steps.items).toEqual({ $ref: '#/components/schemas/Step' });
  expect(components.schemas.Step.properties).toHaveProperty('maxRounds');
  expect(JSON.stringify({ paths, components })).not.toContain('$defs');
});
