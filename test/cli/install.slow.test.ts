import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { PASSED_VARIABLES } from '../../src/cli/install/passed-variables.ts';
import { LEGATE } from '../support/host.ts';
import { useLegate, WAIT } from '../support/legate.ts';
import { inOrder } from '../support/plays.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { startCodex } from '../support/rigs/codex.ts';
import { pinnedProgram } from '../support/rigs/pinned.ts';
import { startStandIn } from '../support/rigs/stand-in.ts';
import { writeFiles } from '../support/scratch.ts';

const JSONC = (key) =>
  `{\n  // keep me\n  "${key}": {\n    "other": { "type": "local", "command": ${key === 'mcp' ? '["other"]' : '"other"'} }\n  }\n}\n`;

test.each([
  ['claude', '.claude.json', '{"mcpServers": {"other": {"command": "other"}}, "note": "keep me"}'],
  ['codex', '.codex/config.toml', '# keep me\n[mcp_servers.other]\ncommand = "other"\n'],
  ['gemini', '.gemini/settings.json', JSONC('mcpServers')],
  ['opencode', '.config/opencode/opencode.jsonc', JSONC('mcp')],
  ['copilot', '.copilot/mcp-config.json', JSONC('mcpServers')],
])(
  "install %s can be previewed, repeated and undone, and keeps the rest of the user's file",
  async (host, file, original) => {
    const legate = await useLegate({
      config: `agents.${host}.command = ["${pinnedProgram(host)}"]`,
      env: { DO_NOT_TRACK: '1', DISABLE_TELEMETRY: '1' },
    });
    writeFiles(legate.scratch.home, { [file]: original });
    const settings = () => readFileSync(join(legate.scratch.home, file), 'utf8');
    const install = (...flags) => legate.cli(['install', host, ...flags], { reject: true });

    expect((await install('--dry-run')).stdout).toContain('Nothing was changed');
    expect(settings()).toBe(original);
    await install();
    const installed = settings();
    for (const text of ['keep me', '"other"', LEGATE, process.execPath, legate.home]) expect(installed).toContain(text);
    expect(installed).not.toMatch(/trust|approv/i);
    expect((await install()).stdout).toContain('Nothing to do');
    expect(settings()).toBe(installed);

    await install('--undo');
    expect(settings()).toMatch(/keep me/);
    expect(settings()).toContain('"other"');
    expect(settings()).not.toContain('legate.js');
    expect((await install('--undo')).stdout).toContain('Nothing to do');
  },
);

test('a second install of Codex adds to its variables and keeps the rest, and --wake stays until it is turned off', async () => {
  const legate = await useLegate({
    config: `agents.codex.command = ["${pinnedProgram('codex')}"]`,
    env: { VERTEX_REGION_MINE: 'a-value' },
  });
  const original = `[features]
code_mode = true # keep me
[mcp_servers.legate]
command = "${process.execPath}"
args = ["${LEGATE}", "mcp"]
env = { LEGATE_HOME = "${legate.home}" }
env_vars = [
  "MINE", # and me
  "GH_TOKEN",
]
tools.task.approval_mode = "prompt"
`;
  writeFiles(legate.scratch.home, { '.codex/config.toml': original });
  const install = async (...flags) => {
    const { stdout } = await legate.cli(['install', 'codex', ...flags], { reject: true });
    const text = readFileSync(join(legate.scratch.home, '.codex/config.toml'), 'utf8');
    const { features, mcp_servers } = parse(text);
    return { stdout, text, features, entry: mcp_servers?.legate };
  };

  const first = await install();
  expect(first.text).toMatch(/# keep me.*# and me/s);
  expect(first.text).not.toContain('a-value');
  expect(first.stdout).toMatch(/--wake.*default_tools_approval_mode/s);
  expect(first.features.code_mode).toEqual({ enabled: true, direct_only_tool_namespaces: ['mcp__legate'] });
  expect(first.entry.env_vars.toSorted()).toEqual([...PASSED_VARIABLES, 'MINE', 'VERTEX_REGION_MINE'].sort());

  const woken = { ...first.entry, env: { ...first.entry.env, LEGATE_WAKE_CODEX: pinnedProgram('codex') } };
  expect((await install('--wake')).entry).toEqual(woken);
  expect(await install()).toMatchObject({ entry: woken, stdout: expect.stringContaining('Nothing to do') });
  expect((await install('--no-wake')).entry).toEqual(first.entry);
  expect((await install('--undo')).text).not.toContain('legate');
  for (const args of [
    ['claude', '--wake'],
    ['opencode', '--plugin'],
  ])
    expect((await legate.cli(['install', ...args])).stderr).toMatch(/Leave (it )?out/);
});

test('install turns the sandbox on in a new home, and only there', async () => {
  const legate = await useLegate();
  const home = join(legate.scratch.root, 'new-home');
  const install = async (LEGATE_HOME: string, ...flags) =>
    JSON.parse(
      (await legate.cli(['install', 'copilot', '--json', ...flags], { env: { ...legate.env, LEGATE_HOME } })).stdout,
    );
  await install(home, '--dry-run');
  expect(existsSync(home)).toBe(false);
  expect((await install(home)).sandbox).toBe('on');
  expect(parse(readFileSync(join(home, 'config.toml'), 'utf8')).sandbox.mode).toBe('on');
  expect((await install(legate.home)).sandbox).toBeUndefined();
});

test('--print gives JSON for other hosts, and a broken settings file is named and left alone', async () => {
  const legate = await useLegate();
  expect(JSON.parse((await legate.cli(['install', '--print'])).stdout).mcpServers.legate).toMatchObject({
    command: process.execPath,
    args: [LEGATE, 'mcp'],
  });
  writeFiles(legate.scratch.home, { '.copilot/mcp-config.json': '{\n"mcpServers": oops' });
  expect(await legate.cli(['install', 'copilot'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('line 2'),
  });
  expect((await legate.cli(['install', 'emacs'])).stderr).toContain('--print');
});

// The host's own prompts stay on after an install, so the test gives leave on the host's command line.
const HOST_ARGUMENTS = {
  claude: ['-p', '--allowedTools', 'mcp__legate'],
  codex: ['exec', '--skip-git-repo-check', '-c', 'mcp_servers.legate.default_tools_approval_mode="approve"', '-'],
};

test.each([
  ['Claude Code', 'real Codex', startClaude, startCodex],
  ['Codex', 'real Claude Code', startCodex, startClaude],
])('real %s, set up by install, delegates to %s, approves and reads the result', async (_, __, parent, child) => {
  const tool = (mcp, args) => ({ mcp, server: 'legate', args: { ...args, ...WAIT } });
  const legate = await useLegate({
    agent: child,
    script: [{ run: 'touch made' }, { say: 'The child is done.' }],
    others: [
      {
        agent: parent,
        script: inOrder([
          tool('cli_delegate', { prompt: 'Make the file.' }),
          ({ fresh }) => tool('cli_approve', { approval_id: /a_\w{11}/.exec(fresh)?.[0], decision: 'allow_once' }),
          ({ fresh }) => ({
            say: fresh.includes('The child is done.') ? 'I read the result.' : `No result in: ${fresh}`,
          }),
        ]),
      },
    ],
  });
  const { agent, program } = legate.rigs[1];
  await legate.cli(['install', agent], { reject: true });
  const { stdout } = await execa(program, HOST_ARGUMENTS[agent], {
    cwd: legate.cwd,
    env: legate.env,
    extendEnv: false,
    input: 'Have the file made.',
  });
  expect(stdout).toContain('I read the result.');
  expect(legate.exists('made')).toBe(true);
});

test('doctor confirms each real gate with no model request, and gives the fix for a failure', async () => {
  const legate = await useLegate({ agent: startClaude, others: [{ agent: startCodex }, { agent: startStandIn }] });
  const sound = await legate.cli(['doctor'], { env: { ...legate.env, CLAUDE_CODE_OAUTH_TOKEN: 'dummy-token' } });
  expect(sound.exitCode).toBe(0);
  expect(sound.stdout).toMatch(/ok +claude +paid for by the API key in ANTHROPIC_API_KEY.*\nnote +claude .*withholds/);
  expect(sound.stdout).not.toContain(legate.env.ANTHROPIC_API_KEY);
  for (const name of ['claude', 'codex'])
    expect(sound.stdout).toMatch(new RegExp(`ok +${name} .*the tested version.*\\nok +${name} .*gate confirmed`));
  expect(sound.stdout).toMatch(
    /ok +node.*ok +sqlite.*ok +config.*ok +daemon.*ok +git.*tmux.*note +gemini +gemini is not installed/s,
  );
  expect(legate.rigs.flatMap(({ requests }) => requests)).toEqual([]);

  const { ANTHROPIC_API_KEY: _, ...keyless } = legate.env;
  const broken = await legate.cli(['doctor', '--json'], { env: keyless });
  expect(broken.exitCode).toBe(1);
  expect(JSON.parse(broken.stdout).findings.filter(({ status }) => status === 'fail')).toMatchObject([
    { name: 'claude', text: expect.stringContaining('not logged in') },
  ]);
  expect(legate.children()).toEqual([]);
});
