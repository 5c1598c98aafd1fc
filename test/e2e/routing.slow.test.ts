import { expect, test } from 'vitest';
import { useLegate } from '../support/legate.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { startCodex } from '../support/rigs/codex.ts';

test('real Claude Code routes a task to real Codex, whose second answer fits the schema (scripted models)', async () => {
  const legate = await useLegate({
    agent: startClaude,
    oneShots: [{ answer: { agent: 'codex', model: null, reason: 'It is cheaper.' } }],
    others: [{ agent: startCodex, script: [{ say: 'There are two.' }, { say: '```json\n{"count": 2}\n```' }] }],
  });
  const output_schema = { type: 'object', properties: { count: { type: 'integer' } }, required: ['count'] };
  expect(await legate.runTask({ prompt: 'Count the files.', agent: 'auto', output_schema })).toMatchObject({
    status: 'completed',
    rounds: 2,
    output: { count: 2 },
    report: expect.stringContaining('Routed to codex. It is cheaper.'),
  });
});
