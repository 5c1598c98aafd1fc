import { chmodSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test as plainTest } from 'vitest';
import which from 'which';
import { findProcess } from '../../src/system/process-table.ts';
import { GitHub } from '../../src/tasks/landing/github.ts';
import { repoAt } from '../../src/workspace/git.ts';
import { eventually, useBuiltLegate, useLegate } from '../support/in-process.ts';
import { testWith } from '../support/needs.ts';
import { SYSTEM_PATH, writeFiles } from '../support/scratch.ts';
import { addOrigin, useForge } from './forge.ts';
import { children, landingCalls, PROJECT, taskThatRuns } from './project.ts';

const gh = which.sync('gh', { nothrow: true }) ?? undefined;
const test = testWith(gh);
const testWithLfs = testWith(gh && (which.sync('git-lfs', { path: SYSTEM_PATH, nothrow: true }) ?? undefined));

async function useProject(script = children(), use = useLegate) {
  const forge = await useForge();
  const legate = await use({ files: PROJECT, script, env: forge.env });
  return { ...legate, ...landingCalls(legate), forge, origin: addOrigin(legate.scratch) };
}

function writeProgram(folder: string, path: string, script: string) {
  writeFiles(folder, { [path]: `#!/bin/sh\n${script}\n` });
  chmodSync(join(folder, path), 0o755);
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

  const { path } = task.worktree;
  git('fetch', '-q', join(legate.scratch.root, 'origin.git'), `${head}:refs/remotes/origin/${head}`);
  git('-c', 'core.fsmonitor=', '-C', path, 'merge', '-q', '--no-edit', `origin/${head}`);
  writeFiles(path, { c: '' });
  expect(await legate.land(task.task_id)).toMatchObject({ status: 'completed' });
  expect([origin('merge-base', theirs, head), origin('diff', '--name-only', 'main', head)]).toEqual([
    theirs,
    'a\nb\nc',
  ]);
  expect(origin('log', '-p', head)).not.toContain('private');
});

test('a commit that the remote refused is not pushed once it has been rewritten', async () => {
  const legate = await useProject();
  const { root } = legate.scratch;
  writeProgram(root, 'origin.git/hooks/update', '! git log -p "$3" | grep -q leaked');
  const task = await legate.runTask(taskThatRuns('touch a && echo leaked > key', { name: 'Add a', land: 'pr' }));
  expect(task.error).toContain('hook declined');
  legate.git('-C', task.worktree.path, 'rm', '-q', 'key');
  legate.git('-C', task.worktree.path, 'commit', '-q', '--amend', '--no-edit');
  expect(await legate.retry(task.task_id)).toMatchObject({ status: 'completed' });
  expect(legate.origin('log', '--format=', '--name-only', `main..legate/${task.task_id}`)).toBe('a');
});

test("a gh or a git in the project's own folders on PATH does not run", async () => {
  const legate = await useProject();
  const ran = join(legate.scratch.root, 'ran');
  const task_id = await legate.finish('touch a', { verify: undefined });
  for (const name of ['gh', 'git']) writeProgram(legate.cwd, `node_modules/.bin/${name}`, `touch ${ran}; exit 1`);
  const host = await legate.connect({ env: { ...legate.env, PATH: `${legate.cwd}/node_modules/.bin:${SYSTEM_PATH}` } });
  await host.call('task_control', { task_id, action: 'land', land: 'pr' });
  expect([(await legate.wait(task_id)).status, existsSync(ran)]).toEqual(['completed', false]);
});

testWithLfs('Git LFS files are uploaded with the branch', async () => {
  const legate = await useProject();
  legate.git('lfs', 'install', '--skip-repo');
  legate.git('config', 'lfs.url', `${legate.forge.env.HTTP_PROXY}/lfs`);
  legate.scratch.commit({ '.gitattributes': '*.bin filter=lfs -text\n' });
  const task = await legate.runTask(taskThatRuns('echo content > data.bin', { land: 'pr' }));
  expect(task, task.error).toMatchObject({ status: 'completed' });
  expect(legate.origin('show', `legate/${task.task_id}:data.bin`)).toContain('oid sha256:');
  expect([legate.forge.uploads, legate.git('status', '--porcelain')]).toEqual([['content\n'], '']);
});

test('after kill -9 during the push, there is one pull request', async () => {
  const legate = await useProject(children(), useBuiltLegate);
  const task_id = await legate.finish('touch a');
  const pid = await legate.daemonPid();
  writeProgram(legate.scratch.root, 'origin.git/hooks/pre-receive', `rm hooks/pre-receive; kill -9 ${pid}; exit 1`);
  await legate.act(task_id, 'land', { land: 'pr' });
  await eventually(() => !findProcess(pid));
  const task = await legate.wait(task_id);
  expect([task.status, legate.forge.pulls.map(({ url }) => url)]).toEqual(['completed', [task.pr_url]]);
  expect(legate.origin('diff', '--name-only', 'main', `legate/${task_id}`)).toBe('a');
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
