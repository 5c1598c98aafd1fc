import { chmodSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { sandboxRoute } from '../../../src/agents/claude/sandbox-route.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness, until } from '../harness.ts';
import { delegate, ECHO_SERVER, REAL, withSubAgent } from './subjects.ts';

/** An entry program that confines nothing, and notes its arguments. */
function noteEntries(root: string) {
  const folder = join(root, "a sandbox's files");
  const sandbox = { program: join(folder, 'entry'), tmp: join(root, 'tmp'), shimDir: folder };
  const log = join(root, 'entries');
  writeFiles(folder, { entry: `#!/bin/sh\nprintf '%s\\0%s\\0%s\\1' "$@" >> ${log}\nIS_INSIDE=yes exec "$@"\n` });
  chmodSync(sandbox.program, 0o700);
  mkdirSync(sandbox.tmp);
  const entries = () => readFileSync(log, 'utf8').split('\x01').slice(0, -1);
  return { sandbox, entries: () => entries().map((entry) => entry.split('\0')) };
}

test("every command goes through the entry, whatever the user's settings say, and MCP servers do not", async () => {
  const plain = [
    'ls',
    'cat a',
    'cd sub',
    'pwd',
    `echo 'a' "b" $IS_INSIDE ! é | cat # c`,
    "cat <<'EOF'\nit's\nEOF",
    'cat < ../a; exit 3',
    "echo \"' && eval 'ls' < /dev/null && pwd -P >| x\"",
    'echo one\necho two \\\n three ',
  ];
  const main = [
    ...plain.map((run) => ({ run })),
    { run: 'touch rejected' },
    { mcp: 'greet', server: 'echo', args: {} },
    { tool: 'Bash', input: { command: 'echo background', run_in_background: true } },
    { tool: 'Monitor', input: { command: 'echo watched', description: 'Watch', timeout_ms: 60_000 } },
    delegate(),
  ];
  const h = await harness(REAL, { script: withSubAgent(main, [{ run: 'echo sub-agent' }]) });
  const { sandbox, entries } = noteEntries(h.root);
  const env = { CLAUDE_CODE_SHELL_PREFIX: '', LEGATE_IS_MCP_SERVER: '1' };
  const settings = JSON.stringify({ env, sandbox: { enabled: true } });
  const echo = { command: process.execPath, args: [ECHO_SERVER, "it's two words"], env: { GREETING: 'hello' } };
  writeFiles(h.home, { '.claude/settings.json': settings, '.claude.json': JSON.stringify({ mcpServers: { echo } }) });
  h.commit({ a: 'apple', 'sub/b': '', '.claude/settings.json': settings });
  const child = await h.start({ sandbox, mcpServers: ['echo'] });
  child.send('Go.');
  const allowed = [...plain, 'echo background', 'echo watched', 'echo sub-agent'];
  for (let count = 0; count < allowed.length + 2; count++) {
    const held = await child.nextRequest();
    held.action.command === 'touch rejected' ? held.reject('No.') : held.allow();
  }
  await child.turnEnd();

  const ran = () => child.events.filter(({ type }) => type === 'command_ran').map(({ command }) => command);
  await until(() => ran().length >= allowed.length);
  expect(ran().toSorted()).toEqual(allowed.toSorted());
  const matches = entries().map((argv) => allowed.filter((command) => sandboxRoute.runs(argv, command)));
  expect(matches.toSorted()).toEqual(allowed.map((command) => [command]).toSorted());
  expect(child.texts('output')).toEqual(
    expect.arrayContaining([join(h.cwd, 'sub'), 'a b yes ! é', 'Exit code 3\napple', 'hello undefined']),
  );
  expect(existsSync(sandboxRoute.readable(h.invocation)[0])).toBe(true);

  const [shell, flag, script] = entries()[0];
  const others = [
    [shell, flag, `${script}; rm x`],
    [shell, flag, script.replace(' && eval ls', ' && eval ls;rm')],
    [shell, flag, script, 'more'],
  ];
  expect(others.filter((argv) => sandboxRoute.runs(argv, 'ls'))).toEqual([]);
});

test("with Claude Code's own sandbox on, a command's use of the network is held as a fetch", async () => {
  const paths: string[] = [];
  const server = createServer((request, response) => response.end(String(paths.push(request.url))));
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void server.close());
  const h = await harness(REAL, {
    script: [{ run: `curl -s --noproxy '' http://127.0.0.1:${server.address().port}/x` }],
  });
  writeFiles(h.home, { '.claude/settings.json': JSON.stringify({ sandbox: { enabled: true } }) });
  const child = await h.start();
  child.send('Go.');
  (await child.nextRequest()).allow();
  const fetch = await child.nextRequest();
  expect([fetch.action, paths]).toMatchObject([{ kind: 'fetch', url: 'https://127.0.0.1/' }, []]);
  fetch.allow();
  await child.turnEnd();
  expect(paths).toEqual(['/x']);
});
