import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useLegate } from '../support/legate.ts';
import { byGoal } from '../support/plays.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { CALL, CHECK, children, landingCalls, MEND, PROJECT } from './project.ts';

const HEAD =
  "const assert = require('node:assert');\nconst { test } = require('node:test');\nconst math = require('./math.js');\n";
const CODE = {
  add: 'exports.add = (a, b) => a + b;\n',
  half: 'exports.half = (a) => a / 2;\n',
  twice: 'exports.twice = (a) => a * 2;\n',
};
const TESTS = {
  add: "test('add', () => assert.equal(math.add(1, 2), 3));\n",
  half: "test('half', () => assert.equal(math.half(4), 2));\n",
  twice: "test('twice', () => assert.equal(math.twice(4), 8));\n",
};
const verify = 'node --test';

const filesWith = (...names: string[]) => ({
  'math.js': names.map((name) => CODE[name]).join(''),
  'math.test.js': HEAD + names.map((name) => TESTS[name]).join(''),
});
const inWorktree = (path: string, { whole }) => `${/unattended in (\S+)\. /.exec(whole)[1]}/${path}`;
const writes = (...names: string[]) =>
  Object.entries(filesWith(...names)).flatMap(([path, content]) => [
    (request) => ({ read: inWorktree(path, request) }),
    (request) => ({ write: inWorktree(path, request), content }),
  ]);

test("real Claude Code on a scripted model resolves a conflict, and is held to both sides' tests", async () => {
  const legate = await useLegate({
    agent: startClaude,
    files: filesWith('add'),
    script: byGoal({
      'Add half': writes('add', 'half'),
      'Add twice': writes('add', 'twice'),
      Resolve: [...writes('add', 'half'), { say: 'Resolved.' }, ...writes('add', 'half', 'twice')],
    }),
  });
  const ids = [];
  for (const prompt of ['Add half.', 'Add twice.']) {
    const task = await legate.runTask({ prompt, verify, worktree: true, reviewer: 'parent' });
    expect(task, JSON.stringify(task)).toMatchObject({ verified: true, evidence: 'new_tests' });
    ids.push(task.task_id);
  }

  // The first resolution drops one side, test and all. It is green, and is held.
  const { exitCode, stdout } = await legate.cli(['land', ...ids, '--wait', '--json']);
  const [first, second] = JSON.parse(stdout).tasks;
  expect([exitCode, first.status, second.status], second.error).toEqual([3, 'completed', 'blocked']);
  const [held] = second.pending_approvals;
  expect(held).toMatchObject({ check_change: true, reason: expect.stringContaining('twice') });
  expect(legate.rig.requests.at(-1).whole).toMatch(/<{7}.*exports\.half.*={7}.*exports\.twice.*>{7}/s);
  await legate.call('cli_approve', { approval_id: held.approval_id, decision: 'reject', reason: 'Keep both.' });

  expect(await legate.wait(ids[1])).toMatchObject({ status: 'completed', verified: true, merged: true });
  for (const [path, content] of Object.entries(filesWith('add', 'half', 'twice')))
    expect(legate.read(path)).toBe(content);
  expect(landingCalls(legate).redCommits(verify)).toEqual([]);
}, 600_000);

test('the check of combined work, its set-up and its repair are confined if the work was', async () => {
  const legate = await useLegate({ agent: startClaude, files: PROJECT, script: children(MEND) });
  const { finish, land } = landingCalls(legate);
  const outside = join(legate.scratch.home, 'outside');
  legate.configure(`[projects.shop]\npath = "${legate.cwd}"\nsetup = "touch ${outside}; true"`);
  const verify = `touch ${outside}; ${CHECK}`;
  const task_id = await finish(CALL, { verify, sandbox: true });
  legate.scratch.commit({ lib: 'hello\n', 'uses/first': 'hello\n' });
  const landed = await land(task_id);
  expect([landed.error, landed.verified, existsSync(outside)]).toEqual([undefined, true, false]);
  expect((await legate.wait(/A child \((t_\w+)\)/.exec(landed.report)[1])).confined).toBe(true);
});
