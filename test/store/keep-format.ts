// `npm run keep-format`: stores work of every kind, and keeps the database with what was read from it.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { FORMAT } from '../../src/store/migrations.ts';
import { openLegate, WAIT } from '../support/installation.ts';
import { BROKEN_SUM, byGoal, FIX_SUM, SUM_CHECK } from '../support/plays.ts';
import { fixtureOf, read } from './formats.ts';

const fixture = fixtureOf(FORMAT);
if (existsSync(fixture.database)) throw new Error(`Format ${FORMAT} is kept already, and is never written again.`);

const legate = await openLegate({
  files: BROKEN_SUM,
  config: 'tmux.command = ["/nonexistent/tmux"]',
  script: byGoal({
    Repair: [{ run: 'git push' }, { say: 'Fixed.' }, ...FIX_SUM, { say: 'It adds now: 2 + 3 = 5 ✓' }],
  }),
});
try {
  const { call, runTask } = legate;
  const tasks = [
    await runTask({ prompt: 'Repair the sum, señor.', verify: SUM_CHECK, reviewer: 'reject', tags: ['maths'] }),
    await runTask({ prompt: 'Try in vain.', verify: 'exit 3', max_rounds: 1, priority: 'high' }),
    await call('task_flow', { route: 'chain', steps: [{ prompt: 'One' }, { prompt: 'Two' }], mode: 'sync' }),
    await call('task_command', { command: 'echo built; exit 4', ...WAIT }),
  ];
  const { session_id } = await call('cli_delegate', { prompt: 'Say done.', ...WAIT });
  await call('pool', { action: 'context_set', key: 'style', value: 'Use tabs.' });
  await call('pool', { action: 'drain' });
  const waiting = { prompt: 'Look around.', agent_type: 'explore' };
  const first = await call('task', waiting);
  await call('task', { ...waiting, depends_on: [first.task_id] });
  await legate.cli(['daemon', 'stop']);

  const reads = [
    ['task_status', {}],
    ['task_status', { query: 'SEÑOR' }],
    ['task_status', { query: 'look around' }],
    ['task_status', { tag: 'maths' }],
    ['cli_status', { session_id }],
    ['pool', { action: 'context_list' }],
    ['legate', ['metrics', '--days', '3650']],
    ...tasks.map(({ task_id }) => ['legate', ['report', task_id]]),
  ];
  const database = gzipSync(readFileSync(join(legate.home, 'legate.db')));
  const lines = [];
  for (const asked of reads) lines.push(`${JSON.stringify({ asked, answer: await read(legate, asked) })}\n`);
  writeFileSync(fixture.database, database);
  writeFileSync(fixture.answers, lines.join(''));
} finally {
  await legate.close();
}
