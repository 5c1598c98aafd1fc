import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { test, useCluster } from '../cluster/fixture.ts';
import { apiAt, startListening } from '../support/serve.ts';

test('machines are listed, and a held action says on which one it would run', async () => {
  const { caller, addWorker } = await useCluster();
  await addWorker('studio', { script: [{ run: 'touch made.txt' }] });
  const { url, tokenFile } = await startListening(caller, ['serve']);
  const { get, post, submit, reach } = apiAt(url, readFileSync(tokenFile, 'utf8').trim());
  expect((await get('/api/machines')).machines).toMatchObject([{ name: 'studio', state: 'online', freeSlots: 2 }]);
  const id = await submit({ project: 'shop', machine: 'any', permissionMode: 'safe', reviewer: 'parent' });
  await reach(id, 'blocked');
  const [approval] = (await get('/api/needs')).approvals;
  expect(approval).toMatchObject({ command: 'touch made.txt', machine: 'studio' });
  await post(`/api/approvals/${approval.id}`, { decision: 'allow_once' });
  expect(await reach(id, 'completed')).toMatchObject({ machine: 'studio', isUnmerged: true });
});
