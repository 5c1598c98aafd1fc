import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useLegate, WAIT } from '../support/legate.ts';
import { testWith } from '../support/needs.ts';
import { byGoal } from '../support/plays.ts';
import { PYTHON } from '../support/runners.ts';
import { writeFiles } from '../support/scratch.ts';
import { MAKE_VENV, monorepo, PIP_INSTALL, pythonProject, sh } from '../workspace/projects.ts';

const SYNC = { mode: 'sync', ...WAIT };

test("a fix in an npm monorepo is verified in a worktree and merged, without setup's files", async () => {
  const legate = await useLegate({ script: [{ run: 'echo "module.exports = \'fixed\';" > packages/lib/index.js' }] });
  legate.write(await monorepo(legate.cwd, '*'));
  await sh('npm install --offline --no-audit', legate.cwd, legate.scratch.env);
  legate.scratch.commit({});
  legate.configure(`projects.shop = { path = "${legate.cwd}", setup = "node apps/web/test.js > made.txt" }`);
  const { task_id, verified, report } = await legate.runTask({
    worktree: true,
    verify: 'npm test -w web | grep "fixed 2.0.0"',
  });
  expect(verified, report).toBe(true);
  expect((await legate.cli(['diff', task_id])).stdout.match(/^\+\+\+ .*/gm)).toEqual(['+++ b/packages/lib/index.js']);
  await legate.call('task_control', { task_id, action: 'merge' });
  expect([legate.scratch.git('diff', '--name-only', 'HEAD~'), legate.exists('made.txt')]).toEqual([
    'packages/lib/index.js',
    false,
  ]);
  expect(readdirSync(`${legate.home}-work/worktrees`)).toEqual([]);
});

testWith(PYTHON)(
  "with the checkout's venv active, tasks, chains, sessions and setup run the worktree's code",
  async () => {
    const edit = (where) => ({ run: `sed -i s/checkout/${where}/ src/shop/__init__.py` });
    const legate = await useLegate({
      files: pythonProject('src'),
      script: byGoal({
        Break: [{ run: 'echo "def (" >> src/shop/__init__.py' }],
        First: [edit('chain')],
        Second: [{ run: 'shop > seen.txt' }],
        '': [{ run: 'echo "$VIRTUAL_ENV" > seen.txt' }],
      }),
    });
    await sh(`${MAKE_VENV} .venv; . .venv/bin/activate; ${PIP_INSTALL} -e .`, legate.cwd, legate.scratch.env);
    legate.configure(
      `allow_bypass = true\nprojects.shop = { path = "${legate.cwd}", setup = "command -v shop > set-up.txt" }`,
    );
    const venv = join(legate.cwd, '.venv');
    const host = await legate.connect({
      env: { ...legate.env, VIRTUAL_ENV: venv, PATH: `${venv}/bin:${legate.env.PATH}` },
    });
    const shared = { worktree: true, permission_mode: 'bypass' };
    const readIn = ({ worktree }, name) => readFileSync(join(worktree.path, name), 'utf8').trim();

    const broken = await host.call('task', {
      prompt: 'Break it.',
      verify: 'python -c "import shop"',
      max_rounds: 1,
      ...shared,
      ...SYNC,
    });
    expect(broken).toMatchObject({ status: 'failed', report: expect.stringContaining('SyntaxError') });
    expect(readIn(broken, 'set-up.txt')).toBe(join(broken.worktree.path, '.venv/bin/shop'));

    const steps = [{ prompt: 'First.' }, { prompt: 'Second.', verify: 'shop | grep chain' }];
    const chain = await host.call('task_flow', { route: 'chain', steps, ...shared, ...SYNC });
    expect([chain.status, readIn(chain, 'seen.txt')], chain.report).toEqual(['completed', 'chain']);

    const session = await host.call('cli_delegate', { prompt: 'Look.', ...shared, ...WAIT });
    expect(readIn(session, 'seen.txt')).toBe(join(session.worktree.path, '.venv'));
  },
);

test('from a subfolder of a worktree, a read further up is held as in the checkout', async () => {
  const legate = await useLegate({
    files: { 'tsconfig.base.json': '{}', 'apps/web/a.ts': '' },
    script: [{ run: 'cat ../../tsconfig.base.json' }],
  });
  const session = await legate.call('cli_delegate', {
    prompt: 'Look.',
    cwd: 'apps/web',
    worktree: true,
    permission_mode: 'auto',
    ...WAIT,
  });
  expect(session.status).toBe('awaiting_approval');
  expect(JSON.stringify(session)).toContain('is outside the workspace');
});

test('a daemon removes the scratch copies that an earlier one left', async () => {
  const legate = await useLegate();
  writeFiles(`${legate.home}-work`, { 'scratch/t1/project/a': '' });
  await legate.runTask({});
  expect(existsSync(`${legate.home}-work/scratch/t1/project/a`)).toBe(false);
});
