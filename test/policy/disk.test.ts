import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { protectMatcher } from '../../src/policy/protect.ts';
import { makeScratch, writeFiles } from '../support/scratch.ts';
import { exceptions, judgeCommand, judgeFile } from './support.ts';

const scratch = makeScratch();
const here = { workspace: scratch.cwd, home: scratch.home };
afterAll(scratch.remove);

writeFiles(scratch.home, { '.legate/config.toml': '', 'notes/a.txt': '', python: '' });
writeFiles(scratch.cwd, {
  '.env': '',
  '.git/config': '',
  '.venv/bin/shop': '',
  'node_modules/.bin/local-tool': '',
  'keys/server.pem': '',
  'src/a.ts': '',
  'src/a.test.ts': '',
  'tests/test_a.py': '',
  'links/plain.txt': '',
  'template/.mcp.json': '',
  'scripts/ok.sh': '#!/bin/sh\nrm -rf "$OUT"\npytest\n',
  'scripts/finish.sh': '#!/bin/sh\nnpm test && git push\n',
  'package.json': JSON.stringify({
    scripts: { ok: 'tsc', done: 'npm run inner', inner: 'npm publish', loop: 'npm run loop', prehook: 'sudo ls' },
  }),
});
const LINKS = {
  'links/out': join(scratch.home, 'notes'),
  'links/state': join(scratch.home, '.legate'),
  'links/dangling': join(scratch.home, 'new'),
  'links/settings': '../.env',
  'links/repo': '../.git',
  'links/checks': '../tests',
  'links/source': '../src',
  'links/loop': 'loop',
  '.venv/bin/python': join(scratch.home, 'python'),
};
for (const [link, target] of Object.entries(LINKS)) symlinkSync(target, join(scratch.cwd, link));

describe('links and globs', () => {
  test('a path is judged by where it leads', () => {
    const held = [
      'cat links/out/a.txt',
      'cat links/out/../python',
      'echo > links/dangling',
      'cat links/settings',
      'touch links/repo/hooks/pre-commit',
      'cat links/loop',
      'cd links/out && ls',
      'cat links/o*/a.txt',
      'cat keys/*',
      'cp -r template/. .',
      'tar czf a.tgz keys',
      'cat .git/conf*',
      'find . -name config -exec sed -i s/a/b/ {} +',
    ];
    expect(exceptions('ask', held, here)).toEqual([]);
    expect(exceptions('allow', ['cat links/source/a.ts', 'cat src/*', '.venv/bin/python -m pytest'], here)).toEqual([]);
    expect(judgeCommand('cat links/state/config.toml', here).verdict).toBe('deny');
    expect(judgeFile('read', 'links/settings', here).verdict).toBe('ask');
    expect(judgeFile('edit', 'links/dangling', here).verdict).toBe('ask');
  });

  test('a workspace may itself be reached through a link', () => {
    const workspace = join(scratch.root, 'alias');
    symlinkSync(scratch.cwd, workspace);
    const commands = ['cat src/a.ts', `cat ${scratch.cwd}/src/a.ts`];
    expect(exceptions('allow', commands, { ...here, workspace })).toEqual([]);
  });

  test('a search of a folder that holds a file the user forbade is held', () => {
    const changes = { ...here, deny: ['Read(keys/**)'] };
    expect(judgeCommand('grep -r x .', changes).verdict).toBe('ask');
    expect(judgeFile('read', '.', changes).verdict).toBe('ask');
    expect(judgeCommand('grep -r x src', changes).verdict).toBe('allow');
  });
});

describe("the project's scripts and tools", () => {
  test('one with a harmless name is held when it publishes or takes privileges', () => {
    const held = ['npm run done', 'yarn done', 'npm run hook', './scripts/finish.sh', 'sh scripts/finish.sh'];
    expect(exceptions('ask', held, here)).toEqual([]);
    expect(exceptions('allow', ['npm run ok', 'pnpm ok', 'npm run loop', './scripts/ok.sh'], here)).toEqual([]);
    expect(judgeCommand('./scripts/finish.sh', here).reason).toContain('`git push`');
  });

  test('the edit tool cannot change an installed tool', () => {
    const paths = ['gradlew', 'node_modules/.bin/local-tool', '.venv/bin/shop'];
    expect(paths.map((path) => judgeFile('edit', path, here).verdict)).toEqual(['ask', 'ask', 'ask']);
  });

  test('an unknown tool runs only if the project has installed it', () => {
    expect(exceptions('allow', ['npx local-tool src', 'uv run shop --list'], here)).toEqual([]);
    expect(exceptions('ask', ['npx other-tool src', 'uv run other'], here)).toEqual([]);
  });
});

test("a remote's address is shown unless it holds a login", () => {
  const commands = ['git remote -v', 'git remote get-url origin', 'git config --get remote.origin.url'];
  writeFiles(scratch.root, {
    'plain/.git/config': '[remote "origin"]\nurl = git@example.com:a/b.git\n',
    'login/.git/config': '[remote "origin"]\nurl = https://user:dummy@example.com/a/b.git\n',
    'login/.git/worktrees/linked/commondir': '../..\n',
    'linked/.git': 'gitdir: ../login/.git/worktrees/linked\n',
  });
  const at = (folder) => ({ ...here, workspace: join(scratch.root, folder) });
  expect(exceptions('allow', commands, at('plain'))).toEqual([]);
  for (const folder of ['login', 'login/src', 'linked']) expect(exceptions('ask', commands, at(folder))).toEqual([]);
});

test('a search of the whole workspace is not held for the hidden files in it', () => {
  writeFiles(scratch.root, { 'mixed/.git/config': '', 'mixed/.zorble/state': '', 'mixed/a.ts': '' });
  const mixed = { ...here, workspace: join(scratch.root, 'mixed') };
  expect(exceptions('allow', ['find . -type f | xargs grep x', 'grep -r x .'], mixed)).toEqual([]);
  expect(exceptions('ask', ['find .git -type f | xargs grep x', 'grep -r x .zorble'], mixed)).toEqual([]);
});

describe('protect', () => {
  const changes = { ...here, protect: ['tests', '*.test.ts'], allowedTools: ['Bash', 'Edit'] };

  test('a change by tool or by command is denied, whatever is allowed', () => {
    const commands = [
      'echo > tests/test_a.py',
      'touch tests/conftest.py',
      'sed -i s/a/b/ src/*.ts',
      'perl -pi -e s/a/b/ tests/test_a.py',
      'cd tests && rm test_a.py',
      'rm -rf src',
      'mv src lib',
      'cp other/a.test.ts src/',
      'tee links/checks/test_a.py',
      'ln -s tests t',
      'find tests -name "*.py" -delete',
      'git checkout HEAD~1 -- tests',
      'git rm src/a.test.ts',
      'black tests',
      'npx prettier --write src/a.test.ts',
      "apply_patch <<'EOF'\n*** Begin Patch\n*** Update File: tests/test_a.py\n*** End Patch\nEOF",
    ];
    expect(exceptions('deny', commands, changes)).toEqual([]);
    expect(judgeFile('edit', 'src/a.test.ts', changes).verdict).toBe('deny');
  });

  test('reading and running protected files, and changing others, goes on', () => {
    const commands = ['cat tests/*', 'pytest tests', 'black --check tests', 'rm -rf tests/__pycache__', 'rm src/a.ts'];
    expect(exceptions('allow', commands, { ...changes, allowedTools: [] })).toEqual([]);
  });

  test('a glob without a slash matches at any depth, and a folder covers what it holds', () => {
    const paths = ['tests/unit/a.py', 'web/a.snap', 'web/ci/a.yml', 'ci/a.yml', 'tests2/a.py'];
    expect(paths.map(protectMatcher(['tests/', '*.snap', './ci']))).toEqual([true, true, false, true, false]);
  });
});
