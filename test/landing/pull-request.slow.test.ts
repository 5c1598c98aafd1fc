import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test as plainTest } from 'vitest';
import which from 'which';
import { GitHub } from '../../src/tasks/landing/github.ts';
import { repoAt } from '../../src/workspace/git.ts';
import { useLegate } from '../support/in-process.ts';
import { testWith } from '../support/needs.ts';
import { addOrigin, useForge } from './forge.ts';
import { children, landingCalls, PROJECT, taskThatRuns } from './project.ts';

const test = testWith(which.sync('gh', { nothrow: true }) ?? undefined);

async function useProject(script = children()) {
  const forge = await useForge();
  const legate = await useLegate({ files: PROJECT, script, env: forge.env });
  return { ...legate, ...landingCalls(legate), forge, origin: addOrigin(legate.scratch) };
}

test("a draft has the goal, the evidence and the check, and none of the user's work; a retry updates it", async () => {
  const script = (request) => {
    const isAdvised = request.fresh.includes('Add b too.') && request.toolResults.length === 0;
    return isAdvised ? { run: 'touch b' } : children()(request);
  };
  const legate = await useProject(script);
  const { forge, origin, git } = legate;
  const ran = join(legate.scratch.root, 'ran');
  legate.write({ draft: 'private\n' });
  const main = git('rev-parse', 'main');
  const prompt = 'Run: touch a\nAsk @someone, which closes #1 ``` here';
  git('config', 'core.fsmonitor', `touch ${ran}`);
  git('config', 'remote.origin.receivepack', `touch ${ran}; git-receive-pack`);
  const task = await legate.runTask(taskThatRuns('touch a', { prompt, land: 'pr', verify: 'test -f a' }));
  const head = `legate/${task.task_id}`;
  expect(task).toMatchObject({ status: 'completed', verified: true, pr_url: forge.pulls[0]?.url ?? task.error });
  expect(task.report).toContain(task.pr_url);
  expect(forge.pulls).toMatchObject([{ draft: true, title: 'touch a', baseRefName: 'main', headRefName: head }]);
  for (const text of [`\`\`\`\`text\n${prompt}\n\`\`\`\``, 'Verified: the check failed before', 'test -f a'])
    expect(forge.pulls[0].body).toContain(text);
  expect(origin('log', '--format=%s', '--name-only', `main..${head}`)).toBe('touch a\n\na');
  const first = origin('rev-parse', head);

  expect(await legate.retry(task.task_id, { message: 'Add b too.' })).toMatchObject({
    status: 'completed',
    pr_url: task.pr_url,
  });
  expect([forge.pulls.length, origin('diff', '--name-only', 'main', head)]).toEqual([1, 'a\nb']);
  expect(origin('merge-base', first, head)).toBe(first);
  expect([git('rev-parse', 'main'), origin('rev-parse', 'main'), existsSync(ran)]).toEqual([main, main, false]);

  const theirs = origin('commit-tree', '-m', 'By a reviewer', '-p', head, `${head}^{tree}`);
  origin('update-ref', `refs/heads/${head}`, theirs);
  expect((await legate.land(task.task_id)).error).toContain('commits that Legate did not push');
  expect(origin('rev-parse', head)).toBe(theirs);
});

test('with gh logged out, or the forge down, the task says so and keeps its work', async () => {
  const legate = await useProject();
  const { forge, origin } = legate;
  const task_id = await legate.finish('touch a', { verify: undefined });
  const { GH_TOKEN: _, ...env } = legate.env;
  const loggedOut = await legate.connect({ env });
  await loggedOut.call('task_control', { task_id, action: 'land', land: 'pr' });
  const failed = await legate.wait(task_id);
  expect(failed).toMatchObject({ status: 'failed', error: expect.stringContaining('Run "gh auth login"') });
  expect([existsSync(join(failed.worktree.path, 'a')), origin('branch', '--list', 'legate/*')]).toEqual([true, '']);

  forge.state.isDown = true;
  expect((await legate.retry(task_id)).error).toMatch(/"gh pr create" exited with code 1: .*502/);
  forge.state.isDown = false;
  expect((await legate.retry(task_id)).pr_url).toBe(forge.pulls[0].url);
  expect(forge.pulls[0].body).toContain('Not verified');
});

const isGhInUsualFolder = ['/opt/homebrew/bin/gh', '/usr/local/bin/gh'].some((path) => existsSync(path));

plainTest.skipIf(isGhInUsualFolder)('a missing gh is named', async () => {
  const github = new GitHub(repoAt('.', { PATH: '' }), undefined, new AbortController().signal);
  // Programs are also looked for beside Node. The search is over before any other test goes on.
  const { execPath } = process;
  process.execPath = '/nowhere/node';
  const search = github.findOpen('any');
  process.execPath = execPath;
  await expect(search).rejects.toThrow('gh was not found. Install the GitHub CLI');
});
