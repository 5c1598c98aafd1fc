import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { entriesFor } from '../../src/tasks/file/entries.ts';
import { makeScratch, writeFiles } from '../support/scratch.ts';

function folderWith(content: string | Buffer) {
  const scratch = makeScratch();
  onTestFinished(scratch.remove);
  writeFiles(scratch.cwd, { 'tasks.yaml': content });
  return scratch.cwd;
}

const read = (content, overrides = {}) => entriesFor(join(folderWith(content), 'tasks.yaml'), overrides).tasks;

const CLAUDOMATOR = `name: Fix login
timeout: "1h30m"
priority: high
tags: [auth, 2026]
retry:
  max_attempts: 3
  backoff: exponential
depends_on: []
claude:
  model: sonnet
  instructions: |
    Fix the café's login.

    Then test it.
  working_dir: /srv/app
  max_budget_usd: 1.5
  permission_mode: default
  allowed_tools: [Read, "Bash(npm test *)"]
`;

test("Claudomator's layout becomes task's arguments", () => {
  expect(read(CLAUDOMATOR)).toEqual([
    {
      name: 'Fix login',
      timeout_seconds: 5400,
      priority: 'high',
      tags: ['auth', '2026'],
      max_retries: 2,
      depends_on: [],
      agent: 'claude',
      model: 'sonnet',
      prompt: "Fix the café's login.\n\nThen test it.\n",
      cwd: '/srv/app',
      max_budget_usd: 1.5,
      permission_mode: 'safe',
      allowed_tools: ['Read', 'Bash(npm test *)'],
    },
  ]);
  expect(read('agent:\n  type: codex\n  instructions: Go\n')).toEqual([{ agent: 'codex', prompt: 'Go' }]);
});

test.each([
  ['a byte-order mark', `\ufeff${CLAUDOMATOR}`],
  ['CRLF', CLAUDOMATOR.replaceAll('\n', '\r\n')],
  ['UTF-16', Buffer.from(`\ufeff${CLAUDOMATOR}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${CLAUDOMATOR}`, 'utf16le').swap16()],
  ['other letter case', CLAUDOMATOR.replace('high', 'HIGH').replace('default', 'Default').replace('1h30m', '1H30M')],
  ['blank lines', `\n\n${CLAUDOMATOR.replace('claude:', '\n\nclaude:\n')}\n\n`],
])('a file with %s reads the same as a clean one', (_, content) => {
  expect(read(content)).toEqual(read(CLAUDOMATOR));
});

test("keys beside the list are defaults, flags override them, and folders start from the file's own", () => {
  const folder = folderWith(
    'verify: npm test\nworktree: Yes\ntasks:\n  - prompt: A\n    cwd: api\n  - prompt: B\n    verify: make\n    tags: one\n',
  );
  expect(entriesFor(join(folder, 'tasks.yaml'), { model: 'haiku' }).tasks).toEqual([
    { prompt: 'A', verify: 'npm test', worktree: true, cwd: join(folder, 'api'), model: 'haiku' },
    { prompt: 'B', verify: 'make', worktree: true, tags: ['one'], model: 'haiku' },
  ]);
});

test.each([
  [
    'tasks:\n  - prompt: A\n  - name: b\n    prompt: B\n    priority: soon\n',
    /line 5 \("b"\): priority must be one of/,
  ],
  ['prompt: A\nverfy: x\n', /line 2: Unknown name "verfy"\. Did you mean "verify"/],
  [
    'name: a\nclaude:\n  instructions: A\n  max_budget_usd: lots\n',
    /line 4 \("a"\): max_budget_usd must be of type number/,
  ],
  ['prompt: A\n\ntimeout: soon\n', /line 3: timeout is not a duration/],
  ['tasks:\n  - prompt: A\n  - name: b\n', /line 3 \("b"\): prompt is required/],
  ['tasks:\n  - just words\n', /line 2: A task is a set of keys/],
  ['prompt: A\nprompt: B\n', /line 2: Map keys must be unique/],
  ['', /line 1: A task is a set of keys/],
])('a mistake is named with its line: %j', (content, expected) => {
  expect(() => read(content)).toThrow(expected);
});

test('a prompt that only mentions a YAML file is a prompt, and a missing file is an error', () => {
  expect(entriesFor('Fix the typo in ci.yaml', {}).tasks).toEqual([{ prompt: 'Fix the typo in ci.yaml' }]);
  expect(() => entriesFor('missing.yaml', {})).toThrow(/Cannot read .*missing\.yaml/);
});

test('context files and an appended prompt reach the task wherever its prompt is written', () => {
  const block = 'claude:\n  context_files: [a.md]\n  system_prompt_append: Be brief.\n';
  for (const rest of ['prompt: Fix it\n', 'tasks:\n  - prompt: Fix it\n'])
    expect(read(block + rest)).toMatchObject([{ prompt: 'Fix it\n\nRead these files first: a.md\n\nBe brief.' }]);
});

test.each([
  ['prompt: A\nclaude:\n  instructions: B\n', /line 1: claude.instructions and prompt both set prompt/],
  ['prompt: A\nmax_budget_usd: 9\nagent:\n  max_budget_usd: 1\n', /line 2: .* both set max_budget_usd/],
  ['prompt: A\n---\nprompt: B\n', /line 2: a second document.*"tasks:"/],
  ['tasks: []\n', /tasks is empty/],
])('nothing written in a file is dropped unsaid (%#)', (content, expected) => {
  expect(() => read(content)).toThrow(expected);
});

test('a bare file name or id is not sent as a prompt', () => {
  expect(() => entriesFor('tasks.json', {})).toThrow(/names a file/);
  expect(() => entriesFor(process.execPath, {})).toThrow(/names a file/);
  expect(() => entriesFor('t_3kq', {})).toThrow(/legate start/);
  expect(entriesFor('Tidy tasks.json', {}).tasks).toMatchObject([{ prompt: 'Tidy tasks.json' }]);
});
