import { chmodSync, existsSync, readdirSync, readFileSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually } from '../support/installation.ts';
import { writeFiles } from '../support/scratch.ts';
import { test, useProject } from './support.ts';

const TOKEN = 'ghp_9fK2mQ7xL1pZ8wR4tY6uV3nB5cD0eA';
/** Says that it runs, and goes on once the test says so. */
const PAUSE = 'touch /tmp/up; until [ -e /tmp/go ]; do sleep 0.05; done';

async function whilePaused(tmp: string, running: Promise<string>, act: () => unknown) {
  await eventually(() => existsSync(join(tmp, 'up')));
  await act();
  writeFiles(tmp, { go: '' });
  return running;
}

test('in a worktree, a stash, a rebase and a cherry-pick end cleanly, and the user’s checkout stays shut', async () => {
  const project = await useProject();
  const { git, root } = project.scratch;
  const cwd = join(root, 'my work [1]');
  git('remote', 'add', 'origin', `https://x:${TOKEN}@example.com/shop.git`);
  git('worktree', 'add', '-qb', 'work', cwd);
  const { pass, said, run, tmp } = await project.confine({ cwd });

  await pass('echo 2 > README.md && git stash -q && git stash pop -q && git commit -qam Two');
  await pass('git checkout -qb side HEAD~ && touch a && git add a && git commit -qm A && git rebase -q work');
  await pass('git checkout -q work && git cherry-pick side');
  expect(await pass('git status')).toBe('On branch work\nnothing to commit, working tree clean');

  // Packing would move the branches into a file that goes with the command.
  const branches = git('for-each-ref');
  expect((await run('git pack-refs --all --prune')).passed).toBe(false);
  expect(git('for-each-ref')).toBe(branches);
  const counting = pass(`${PAUSE}; git rev-list --count HEAD`);
  expect(await whilePaused(tmp, counting, () => git('pack-refs', '--all', '--prune'))).toBe('3');

  const shared = join(project.cwd, '.git');
  const state = () => [
    readdirSync(shared),
    ...['config', 'HEAD', 'index', 'packed-refs'].map((name) => project.read(`.git/${name}`)),
  ];
  const before = state();
  await said(
    `for path in ${shared}/{,legate-live/}{config,HEAD,index,packed-refs,commondir,MERGE_HEAD,hooks/pre-push}; do echo x > $path; done`,
  );
  expect(state()).toEqual(before);
  expect(project.exists('.git/hooks/pre-push')).toBe(false);
  expect(await said(`grep -rs example.com/shop ${shared}`)).not.toContain(TOKEN);
  expect(await said('git config core.fsmonitor x')).toContain('.git/config cannot be changed');
});

test('what a Read rule hides is not committed as deleted, and does not stop "git add -A"', async () => {
  const project = await useProject({
    files: { 'a.txt': '1\n', 'private/plan.txt': 'plan\n', 'private/old/plan.txt': 'plan\n' },
    config: '[policy]\ndeny = ["Read(private/**)", "Read(.env*)"]',
  });
  project.write({ '.env [x]': 'PORT=1\n' });
  await (await project.confine()).pass('echo 2 > a.txt && git add -A && git commit -qam Two');
  expect(project.scratch.git('show', '--name-status', '--format=')).toBe('M\ta.txt');

  project.scratch.commit({ '.env.example': 'PORT=\n' });
  const { said } = await project.confine();
  expect(await said('git add -A')).toMatch(/\.env.* is tracked, and a Read deny rule hides it from git too/);
  expect(project.scratch.git('status', '--porcelain')).toBe('');
});

test('a placeholder that gets files while a command runs is the user’s folder from then on', async () => {
  const project = await useProject();
  const { pass, tmp } = await project.confine();
  await whilePaused(tmp, pass(PAUSE), async () => {
    project.scratch.commit({ '.github/workflows/ci.yml': 'on: push\n' });
    expect(await pass('git status --short; cat .github/workflows/ci.yml')).toBe('on: push');
  });
  expect(readdirSync(project.cwd).sort()).toEqual(['.git', '.github', 'README.md']);
});

test('a guarded link that a command replaces is put back, whatever else the command left', async () => {
  const project = await useProject({ files: { 'AGENTS.md': 'rules\n', 'hooks/pre-push': '\n' } });
  rmSync(join(project.cwd, '.git/hooks'), { recursive: true });
  symlinkSync('../hooks', join(project.cwd, '.git/hooks'));
  symlinkSync('AGENTS.md', join(project.cwd, 'CLAUDE.md'));
  const { said } = await project.confine();
  const output = await said('rm .git/hooks CLAUDE.md; mkdir .git/hooks; mkfifo .mcp.json; echo {} > opencode.json');
  expect(output).toContain('.git/hooks is a protected link, and changed while a command ran.');
  expect(['.git/hooks', 'CLAUDE.md'].map((path) => readlinkSync(join(project.cwd, path)))).toEqual([
    '../hooks',
    'AGENTS.md',
  ]);
  expect(['.mcp.json', 'opencode.json'].filter(project.exists)).toEqual([]);
});

test('an install leaves husky alone, a commit runs its hook, and a commit that cannot be signed says why', async () => {
  const project = await useProject({
    files: {
      'package.json': '{ "scripts": { "prepare": "[ \\"$HUSKY\\" = 0 ] || git config core.hooksPath .husky" } }',
      '.husky/pre-commit': '#!/bin/sh\necho "hook ran$HUSKY."\n',
    },
  });
  chmodSync(join(project.cwd, '.husky/pre-commit'), 0o755);
  project.scratch.git('config', 'core.hooksPath', '.husky');
  const { pass, said } = await project.confine();
  await pass('npm install --offline --no-audit');
  expect(await pass('git commit -qam Mode')).toBe('hook ran.');
  expect(await said('git commit -S --allow-empty -m Signed')).toContain('Git cannot sign');
  expect(readFileSync(join(project.cwd, '.git/config'), 'utf8')).toContain('.husky');
});
