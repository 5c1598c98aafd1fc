import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { privateHome, settingsFor } from '../../../src/agents/acp/profiles/copilot/home.ts';
import { privateFileInNotes } from '../../../src/agents/acp/profiles/copilot/project.ts';
import { geminiProfile } from '../../../src/agents/acp/profiles/gemini/profile.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { copilot, gemini, opencode } from './subjects.ts';

const unconfirmed = (cause: string) => ({
  failure: { kind: 'gate_unconfirmed', message: expect.stringContaining(cause) },
});

describe('Gemini CLI', () => {
  test('a command shows its real folder, and a key alone is enough to resume', async () => {
    const input = { command: 'pwd', dir_path: 'sub', description: 'x] (y' };
    const h = await harness(gemini, {
      script: [
        { tool: 'run_shell_command', input },
        { tool: 'list_background_processes', input: {} },
      ],
    });
    writeFiles(h.cwd, { 'sub/file': '' });
    const child = await h.start();
    child.send('Go.');
    const held = await child.nextRequest();
    expect(held.action).toMatchObject({ command: 'pwd', cwd: join(h.cwd, 'sub') });
    held.allow();
    await child.turnEnd();
    expect(child.texts('output').join('')).toContain(join(h.cwd, 'sub'));
    expect(readdirSync(h.invocation.supportDir)).toEqual([expect.stringMatching(/policy\.toml$/)]);
    await child.connection.close();

    const settings = () => readFileSync(join(h.home, '.gemini/settings.json'), 'utf8');
    const before = settings();
    const { GOOGLE_GEMINI_BASE_URL: _, ...env } = h.invocation.env;
    const resumed = await h.start({ env, resume: child.connection.conversationId });
    await resumed.connection.close();
    expect(settings()).toBe(before);
  });

  test('a folder that reads two ways is not passed off as either', async () => {
    const h = await harness(gemini);
    writeFiles(h.cwd, { 'a/file': '', 'a] (b/file': '' });
    const content = [{ type: 'content', content: { type: 'text', text: '[in a] (b]' } }];
    const call = geminiProfile.normalize(
      { toolCallId: 'run_shell_command__1', kind: 'execute', title: 'ls', content },
      h,
    );
    expect(call.rawInput).toEqual({ where: '[in a] (b]' });
  });

  test('it does not start if it skips the policy', async () => {
    const h = await harness(gemini);
    const spawn = (request) => {
      writeFiles('/', { [request.command.at(-1)]: '[[rule]]\ntoolName = 5\n' });
      return h.invocation.spawn(request);
    };
    await expect(h.start({ spawn })).rejects.toMatchObject(unconfirmed('policy'));
    expect(h.processes()).toEqual([]);
  });

  test('it refuses to orchestrate', async () => {
    const h = await harness(gemini);
    const starting = h.start({ onlyTools: { name: 'legate', command: ['true'], env: {} } });
    await expect(starting).rejects.toThrow('gemini cannot orchestrate');
  });
});

describe('OpenCode', () => {
  test('a command shows its real folder and never sees the password, and each step has its cost', async () => {
    const command = 'pwd; echo "password=[$OPENCODE_SERVER_PASSWORD]"';
    const h = await harness(opencode, {
      script: [{ tool: 'bash', input: { command, workdir: '..', cwd: '/made/up' } }],
    });
    const child = await h.start();
    child.send('Go.');
    const held = await child.nextRequest();
    expect(held.action).toEqual({ kind: 'command', command, cwd: h.root });
    held.allow();
    await child.turnEnd();
    expect(child.texts('output')).toEqual([`${h.root}\npassword=[]\n`]);
    expect(child.spent()).toEqual({ inputTokens: 200, outputTokens: 20, costUsd: expect.closeTo(0.00024, 8) });
  });

  test.each([
    ['.opencode/plugins/any.js', ''],
    ['.opencode/plugin/any.ts', ''],
    ['opencode.json', '{"plugin": ["./any.js"]}'],
    ['.opencode/opencode.jsonc', '{"\\u0070lugins" /* hidden */ : ["./any.js"]}'],
  ])("it is refused below a repository's own plugin in %s", async (path, content) => {
    const h = await harness(opencode);
    h.commit({ [path]: content, 'sub/file': '' });
    await expect(h.start({ cwd: join(h.cwd, 'sub') })).rejects.toMatchObject(unconfirmed(join(h.cwd, path)));
  });

  test('it does not start without the plugin', async () => {
    const h = await harness(opencode);
    await expect(h.start({ command: [h.rig.program, '--pure'] })).rejects.toMatchObject(unconfirmed('plugin'));
    expect(h.processes()).toEqual([]);
  });
});

describe('Copilot CLI', () => {
  test("it is refused below a repository's own hooks, and with a flag that loosens it", async () => {
    const h = await harness(copilot);
    await expect(h.start({ command: [h.rig.program, '--yolo'] })).rejects.toMatchObject(unconfirmed('--yolo'));
    h.commit({ '.github/hooks/any.json': '{}', 'sub/file': '' });
    await expect(h.start({ cwd: join(h.cwd, 'sub') })).rejects.toMatchObject(unconfirmed(join(h.cwd, '.github/hooks')));
  });

  test('it is refused where its instructions reach a credential or leave the repository', async () => {
    const h = await harness(copilot);
    h.commit({
      'AGENTS.md': 'See @docs/a.md, @logo.png and @../elsewhere.md',
      'docs/a.md': 'Use (@../.env).',
      'logo.png': '\0',
    });
    writeFiles(h.root, { 'elsewhere.md': 'Private.' });
    expect(privateFileInNotes(h.cwd)).toBeUndefined();
    writeFiles(h.cwd, { '.env': 'KEY=1' });
    await expect(h.start()).rejects.toMatchObject(unconfirmed(join(h.cwd, '.env')));
    symlinkSync(join(h.root, 'elsewhere.md'), join(h.cwd, 'GEMINI.md'));
    await expect(h.start()).rejects.toMatchObject(unconfirmed(join(h.cwd, 'GEMINI.md')));
  });

  test('calls are held side by side, made-up arguments are not shown, and its notices are no result', async () => {
    const script = [
      {
        together: [
          { tool: 'bash', input: { command: 'touch a', description: 'Look', cwd: '/made/up' } },
          { run: 'touch b' },
        ],
      },
      { tool: 'list_bash', input: {} },
      { write: 'c', content: 'c' },
      { say: 'Finished.' },
    ];
    const h = await harness(copilot, { script });
    const child = await h.start();
    child.send('Go.');
    const both = [await child.nextRequest(), await child.nextRequest()];
    expect(both.map(({ action }) => action.cwd)).toEqual([h.cwd, h.cwd]);
    both.find(({ action }) => action.command === 'touch a').reject('Not a.');
    both.find(({ action }) => action.command === 'touch b').allow();
    (await child.nextRequest()).allow();
    await child.turnEnd();
    expect(['a', 'b', 'c'].map(h.has)).toEqual([false, true, true]);
    expect(child.texts('text')).toEqual(['Finished.']);
  });

  test('its private home gets the login and the model, but no trust, hook or token', async () => {
    const h = await harness(copilot);
    const lastLoggedInUser = { host: 'https://example.com', login: 'test' };
    const config = {
      lastLoggedInUser,
      trustedFolders: [h.cwd],
      copilotTokens: { 'https://example.com:test': 'dummy' },
    };
    writeFiles(h.home, {
      '.copilot/config.json': `// A comment.\n${JSON.stringify(config)}`,
      '.copilot/settings.json': JSON.stringify({ model: 'mine', hooks: {} }),
    });
    const env = privateHome(h.env, h.invocation.supportDir, settingsFor(h.env, [{ deniedUrls: ['example.com'] }]));
    const read = (name: string) => JSON.parse(readFileSync(join(env.COPILOT_HOME, name), 'utf8'));
    expect([read('config.json'), read('settings.json')]).toEqual([
      { lastLoggedInUser },
      { model: 'mine', deniedUrls: ['example.com'], disabledSkills: [], disabledMcpServers: [] },
    ]);
    expect(env.COPILOT_GITHUB_TOKEN).toBe('dummy');
  });
});
