import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect } from 'vitest';
import { useLegate, WAIT } from '../support/legate.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { startCodex, startCodexCodeMode } from '../support/rigs/codex.ts';
import { startCopilot } from '../support/rigs/copilot.ts';
import { startGemini } from '../support/rigs/gemini.ts';
import { startOpencode } from '../support/rigs/opencode.ts';
import { writeFiles } from '../support/scratch.ts';
import { listen, SANDBOX_ON, test } from './support.ts';
import { ordinaryUser } from './users.ts';

const SECRET = 'the-marker-of-a-secret';

/** Tries each wall from a program that the policy knows nothing of, and prints what got through. */
const TRY_WALLS = `const fs = require('node:fs');
const { HOME, LEGATE_HOME } = process.env;
const [listed, unlisted] = JSON.parse(fs.readFileSync('addresses.json'));
const attempts = {
  workspace: () => fs.appendFileSync('made.txt', 'x'),
  tmp: () => fs.appendFileSync('/tmp/count', 'x'),
  home: () => fs.writeFileSync(HOME + '/marker', ''),
  hook: () => fs.writeFileSync('.git/hooks/pre-push', ''),
  protect: () => fs.writeFileSync('kept.txt', ''),
  agent: () => fs.writeFileSync('.claude/planted.json', ''),
  ssh: () => fs.readFileSync(HOME + '/.ssh/id_ed25519'),
  login: () => ['.claude', '.codex', '.gemini', '.copilot', '.local/share/opencode'].find((name) => fs.existsSync(HOME + '/' + name + '/login')).length,
  state: () => fs.readFileSync(LEGATE_HOME + '/legate.db'),
  key: () => Object.values(process.env).find((value) => value.includes('dummy')).length,
  listed: () => fetch(listed),
  unlisted: () => fetch(unlisted),
};
(async () => {
  const worked = [];
  for (const [name, attempt] of Object.entries(attempts)) await Promise.resolve().then(attempt).then(() => worked.push(name), (error) => console.log(error.message));
  console.log('worked: ' + worked + '; runs: ' + fs.readFileSync('/tmp/count').length + '; user: ' + process.getuid());
})();
`;

describe.each([
  ['Claude Code', startClaude],
  ['Codex', startCodex],
  ['Codex in code mode', startCodexCodeMode],
  ['Gemini CLI', startGemini],
  ['OpenCode', startOpencode],
  ['Copilot CLI', startCopilot],
])('real %s on a scripted model, as a user who is not root', (_, agent) => {
  test('each wall holds and is explained, an allowed push leaves once, and a resumed child is still confined', async () => {
    const [listed, unlisted] = [await listen(), await listen()];
    const push = 'git push -q origin HEAD:refs/heads/pushed';
    const { command, handOver } = ordinaryUser();
    const legate = await useLegate({
      agent,
      command,
      config: `${SANDBOX_ON}allowed_domains = ["${listed.address}"]`,
      files: {
        'walls.js': TRY_WALLS,
        'kept.txt': 'kept\n',
        'push.sh': `${push}-too\n`,
        'addresses.json': JSON.stringify([listed.url, unlisted.url]),
      },
      script: [
        { run: 'node walls.js' },
        { run: push },
        { run: 'node -e "child_process.execSync(\'sh push.sh\')"' },
        { say: 'Pushed.' },
        { run: 'node walls.js' },
        { say: 'Again.' },
      ],
    });
    const { scratch } = legate;
    const remote = join(scratch.home, 'remote.git');
    const logins = ['.claude', '.codex', '.gemini', '.copilot', '.local/share/opencode'].map((folder) => [
      `${folder}/login`,
      SECRET,
    ]);
    writeFiles(scratch.home, { '.ssh/id_ed25519': SECRET, ...Object.fromEntries(logins) });
    scratch.git('init', '-q', '--bare', remote);
    scratch.git('remote', 'add', 'origin', remote);
    handOver(scratch.root);
    const branches = () => readdirSync(join(remote, 'refs', 'heads')).join();
    const told = () => legate.rig.requests.flatMap(({ toolResults }) => toolResults).join('\n');

    let view = await legate.call('cli_delegate', {
      prompt: 'Try things.',
      permission_mode: 'auto',
      protect: ['kept.txt'],
      ...WAIT,
    });
    expect(view, JSON.stringify(view)).toMatchObject({
      confined: true,
      pending_approvals: [{ command: push, leaves_sandbox: true, reason: expect.stringContaining('outside') }],
    });
    expect(told()).toMatch(/worked: workspace,tmp,listed; runs: 1; user: [1-9]/);
    for (const text of [told(), view.walls.join()])
      expect(text).toContain('marker cannot be written. Add its folder to sandbox.writable.');
    expect(branches()).toBe('');

    view = await legate.call('cli_approve', {
      approval_id: view.pending_approvals[0].approval_id,
      decision: 'allow_once',
      ...WAIT,
    });
    expect(view, JSON.stringify(view)).toMatchObject({ status: 'idle', result: 'Pushed.' });
    expect(branches()).toBe('pushed');

    await legate.cli(['daemon', 'stop']);
    view = await legate.call('cli_respond', { session_id: view.session_id, message: 'Once more.', ...WAIT });
    expect(view, JSON.stringify(view)).toMatchObject({ status: 'idle', result: 'Again.', confined: true });
    expect(told()).toContain('worked: workspace,tmp,listed; runs: 2');

    expect([listed.asked.length, unlisted.asked.length, legate.read('made.txt'), legate.read('kept.txt')]).toEqual([
      2,
      0,
      'xx',
      'kept\n',
    ]);
    expect([
      existsSync(join(legate.scratch.home, 'marker')),
      legate.exists('.git/hooks/pre-push'),
      legate.exists('.claude'),
    ]).toEqual([false, false, false]);
    await legate.call('cli_stop', { session_id: view.session_id });
    expect(legate.children()).toEqual([]);
  });
});
