import { realpathSync } from 'node:fs';
import { expect, test } from 'vitest';
import { codex } from '../../../src/agents/codex/adapter.ts';
import { configureCodex } from '../../support/rigs/codex.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { codexPlain, failedTurn, loggingSandbox, MODES, misheard, turn } from './subjects.ts';

const commandsRan = (child) => child.events.filter(({ type }) => type === 'command_ran').map(({ command }) => command);

test.each(MODES)('with %s each command enters the sandbox, whatever the settings say', async (_, subject) => {
  const odd = `printf %s '"argv":["x"] "method":"process/start" \\n Á ň %s' > odd\nexit 3 # ${'x'.repeat(100_000)}`;
  const script = [
    { run: odd },
    { tool: 'exec_command', input: { cmd: 'echo two', shell: '/elsewhere/bash' } },
    { tool: 'exec_command', input: { cmd: 'echo never', workdir: 'missing' } },
    { run: 'echo rejected' },
    { write: 'made', content: 'Á ň\n' },
  ];
  const h = await harness(subject, { script });
  h.commit({});
  h.rig.allowEverything();
  writeFiles(h.home, { '.codex/environments.toml': 'default = "local"', '.codex/.env': 'CODEX_LEGATE_RELAY=/none' });
  configureCodex(h.home, { features: { shell_snapshot: true, shell_snapshot_v2: true } });
  const { sandbox, entered } = loggingSandbox(h);
  const child = await h.start({ sandbox });
  await turn(child, ['allow', 'allow', 'allow', 'reject', 'allow']);

  expect(commandsRan(child)).toEqual([odd, 'echo two']);
  expect(entered().map((argv, at) => codex.sandboxRoute.runs(argv, commandsRan(child)[at]))).toEqual([true, true]);
  expect(h.rig.requests[0].whole).not.toContain('No filesystem sandboxing');
  expect(h.read('odd')).toBe('"argv":["x"] "method":"process/start" \\n Á ň %s');
  expect(h.read('made')).toBe('Á ň\n');
  expect(h.read('../home/.codex/environments.toml')).toBe('default = "local"');
});

test('a conversation is confined exactly while it is launched so', async () => {
  const h = await harness(codexPlain, {
    script: ({ toolResults }) => (toolResults[0] ? { say: 'ok' } : { run: 'ls' }),
  });
  const { sandbox, entered } = loggingSandbox(h);
  let resume: string | undefined;
  const counts = [];
  for (const changes of [{}, { sandbox }, { sandbox }, {}]) {
    const child = await h.start({ ...changes, resume });
    await turn(child, ['allow']);
    await child.connection.close();
    resume = child.connection.conversationId;
    expect(commandsRan(child)).toEqual(['ls']);
    counts.push(entered().length);
  }
  expect(counts).toEqual([0, 1, 2, 2]);
  expect(h.processes()).toEqual([]);
});

test("a confined command gets none of the variables that hold a provider's login", async () => {
  const h = await harness(codexPlain, { script: [{ run: 'echo "$PASS,$BADGE,$PLAIN,$MINE"' }] });
  const own = { shell_environment_policy: { set: { MINE: 'mine' } } };
  configureCodex(h.home, own, { env_key: 'PASS', env_http_headers: { 'x-badge': 'BADGE' } });
  const env = { ...h.env, PASS: 'one', BADGE: 'two', PLAIN: 'plain' };
  const child = await h.start({ env, sandbox: loggingSandbox(h).sandbox });
  await turn(child, ['allow']);
  expect(child.texts('output')).toEqual([',,plain,mine\n']);
});

test("the user's skills are named to the model by a path that commands may read", async () => {
  const h = await harness(codexPlain);
  writeFiles(h.home, { '.codex/skills/tidy/SKILL.md': '---\nname: tidy\ndescription: Tidies.\n---\nTidy up.' });
  await turn(await h.start({ sandbox: loggingSandbox(h).sandbox }));
  const { whole } = h.rig.requests[0];
  const [, alias] = /file: (\w+)\/tidy/.exec(whole);
  const [, root] = new RegExp(`\`${alias}\` = \`(.+)\``).exec(whole);
  expect(root).toBe(realpathSync(root));
  expect(codex.sandboxRoute.readable(h.invocation)).toContain(root);
});

test('a Codex that would go around the sandbox is stopped before anything runs', async () => {
  const h = await harness(codexPlain, { script: [{ run: 'touch made' }] });
  const { sandbox } = loggingSandbox(h);
  await expect(
    h.start({ sandbox, command: ['env', `CODEX_HOME=${h.home}/.codex`, h.rig.program] }),
  ).rejects.toMatchObject({ failure: { kind: 'sandbox_unavailable' } });
  const command = misheard(h.rig, '"environmentId":"legate","cwd"', '"environmentId":"local","cwd"');
  expect(await failedTurn(await h.start({ sandbox, command }))).toMatchObject({ kind: 'sandbox_skipped' });
  expect(h.has('made')).toBe(false);
});
