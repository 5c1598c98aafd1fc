// The main job on an installed copy: node run.mjs installed.ts COMMAND...
import assert from 'node:assert';
import { openLegate } from '../support/installation.ts';
import { BROKEN_SUM, FIX_SUM, SUM_CHECK } from '../support/plays.ts';
import { startClaude } from '../support/rigs/claude.ts';

const command = process.argv.slice(2);
const script = [{ say: 'Fixed.' }, ...FIX_SUM, { say: 'Now it is.' }];
const legate = await openLegate({ command, agent: startClaude, files: BROKEN_SUM, script });
try {
  const { task_id, status, verified, rounds } = await legate.runTask({ prompt: 'Make sum add.', verify: SUM_CHECK });
  assert.deepStrictEqual({ status, verified, rounds }, { status: 'completed', verified: true, rounds: 2 });
  await legate.cli(['daemon', 'stop'], { reject: true });
  const { stdout } = await legate.cli(['wait', task_id], { reject: true });
  assert.match(stdout, /Verified/);
  console.log(`Repaired and stored by: ${command.join(' ')}`);
} finally {
  await legate.close();
}
