import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mergeWorktree } from '../../src/workspace/merge.ts';
import { takeSnapshot } from '../../src/workspace/snapshot.ts';
import { saveWorktree } from '../../src/workspace/worktree.ts';
import { logGitCalls } from '../support/git-calls.ts';
import { useLegate, WAIT } from '../support/in-process.ts';
import { BROKEN_SUM, SUM_CHECK } from '../support/plays.ts';
import { writeFiles } from '../support/scratch.ts';
import { makeProject } from './fixture.ts';

const LIVED_IN = { '.gitattributes': '* text=auto\n', '.gitignore': '*.log\n', notes: 'old\n' };

test.each([
  { place: 'a clean checkout', most: 14 },
  { place: 'a checkout with attributes and uncommitted work', most: 20, isLivedIn: true },
  { place: 'a new worktree', most: 40, worktree: true },
])('a task with a check and protect starts at most $most git processes in $place', async (each) => {
  const legate = await useLegate({
    files: { ...BROKEN_SUM, ...(each.isLivedIn && LIVED_IN) },
    script: [{ run: "sed -i 's/a - b/a + b/' sum.js" }],
  });
  if (each.isLivedIn) {
    legate.write({ notes: 'new\n', untracked: 'x\n', 'run.log': 'x\n' });
    legate.scratch.git('config', '--global', 'filter.lfs.clean', 'git-lfs clean -- %f');
  }
  const { env, calls } = logGitCalls(legate.scratch.root, legate.env);
  const { call } = await legate.connect({ env });
  const settings = { verify: SUM_CHECK, protect: ['test'], worktree: each.worktree };
  const task = await call('task', { prompt: 'Fix the sum.', mode: 'sync', ...WAIT, ...settings });
  expect(task).toMatchObject({ status: 'completed', verified: true, evidence: 'fixed' });
  const started = calls();
  expect(started.length, started.join('\n')).toBeLessThanOrEqual(each.most);
  expect(started.filter((line) => line.startsWith('status')).length).toBeGreaterThanOrEqual(5);
});

test('a snapshot of files that have not changed starts only git status', async () => {
  const project = makeProject({ ...LIVED_IN, crlf: 'a\r\n' });
  project.write({ notes: 'new\n', untracked: 'x\n' });
  const calls = project.wrapGit();
  const first = await takeSnapshot(project.place);
  calls();
  expect(await takeSnapshot(project.place)).toEqual(first);
  expect(calls()).toEqual([expect.stringMatching(/^status /)]);
});

test('worktrees of one repository are made and saved side by side, and a merge waits for them', async () => {
  const project = makeProject({ a: '1' });
  const meeting = join(project.root, 'meeting');
  // Each of these calls ends only once three of them have begun, so work that goes one at a time fails.
  const meet = (name) =>
    `mkdir -p ${meeting}/${name}; touch ${meeting}/${name}/$$; n=0; until [ $(ls ${meeting}/${name} | wc -l) -ge 3 ]; do n=$((n+1)); [ $n -lt 600 ] || exit 9; sleep 0.1; done`;
  mkdirSync(meeting);
  project.wrapGit(
    `case "$*" in *"rev-parse --verify "*) ${meet('start')};; *"reset --quiet --hard") ${meet('fill')};; *commit-tree*) ${meet('save')};; esac`,
  );
  const { env } = project.place;
  const worktrees = await Promise.all(['one', 'two', 'three'].map((name) => project.worktree(name)));
  for (const [index, { path }] of worktrees.entries()) writeFiles(path, { [`file-${index}`]: 'task' });
  const saving = worktrees.map((worktree) => saveWorktree(worktree, env, 'Task'));
  await mergeWorktree(worktrees[0], env, 'Task');
  const tips = await Promise.all(saving);
  expect(readdirSync(meeting).sort()).toEqual(['fill', 'save', 'start']);
  expect([project.git('rev-parse', 'HEAD'), existsSync(join(project.cwd, 'file-0'))]).toEqual([tips[0], true]);
});
