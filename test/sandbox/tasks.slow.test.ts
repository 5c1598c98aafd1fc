import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { tmpFolderOf } from '../../src/sandbox/folders.ts';
import { LEGATE } from '../support/host.ts';
import { eventually, useLegate, WAIT } from '../support/legate.ts';
import { byGoal, TESTED_SUM } from '../support/plays.ts';
import { listen, SANDBOX_ON, test } from './support.ts';

const told = ({ rig }) => rig.requests.flatMap(({ toolResults }) => toolResults).join('\n');
const decide = (legate, { pending_approvals: [{ approval_id }] }, decision) =>
  legate.call('cli_approve', { approval_id, decision, ...WAIT });

test('a task is repaired, committed and verified in a worktree, with its set-up, check and trials confined', async () => {
  const write = 'try { fs.writeFileSync(process.env.HOME + "/marker", "") } catch {}';
  const legate = await useLegate({
    files: { ...TESTED_SUM, 'test/escape.test.js': `const fs = require('node:fs');\n${write}\n` },
    script: [
      { run: "sed -i 's/3), 5/3), -1/' test/sum.test.js" },
      { say: 'Green.' },
      { run: "sed -i 's/3), -1/3), 5/; s/a - b/a + b/' test/sum.test.js sum.js && git commit -qam Add" },
      { say: 'It adds.' },
    ],
  });
  legate.configure(
    `[projects.shop]\npath = "${legate.cwd}"\nsetup = 'node test/escape.test.js'\nsandbox = { mode = "on" }`,
  );
  const task = await legate.runTask({ verify: 'npm test', worktree: true, reviewer: 'parent' });
  expect(task.pending_approvals).toMatchObject([{ check_change: true }]);
  await decide(legate, task, 'reject');
  const ended = await legate.wait(task.task_id);
  expect(ended).toMatchObject({ status: 'completed', verified: true, evidence: 'fixed', confined: true });
  expect(ended.report).toContain('Sandbox: on. The work was confined.');
  expect(legate.scratch.git('log', '-1', '--format=%s', ended.worktree.branch)).toBe('Add');
  expect(told(legate)).not.toMatch(/\[sandbox]|error:/);
  expect(existsSync(join(legate.scratch.home, 'marker'))).toBe(false);
  await eventually(
    () => !existsSync(tmpFolderOf(ended.session_id)) && readdirSync(`${legate.home}-work/sandboxes`).length === 0,
  );
  expect(legate.children()).toEqual([]);
});

test('a check that needs a local service says so, and runs outside only when that is allowed', async () => {
  const database = await listen();
  const legate = await useLegate({
    config: SANDBOX_ON,
    env: { ANTHROPIC_API_KEY: 'sk-ant-api03-Zx81mQpL0aa7TTy3k' },
    files: { 'check.js': `fetch('${database.url}/' + process.env.ANTHROPIC_API_KEY);\n` },
  });
  const wall = `Add "localhost:${database.port}" to sandbox.allowed_domains.`;
  const refused = await legate.runTask({ verify: 'node check.js', reviewer: 'reject', max_rounds: 2 });
  expect(refused).toMatchObject({ status: 'failed', verified: false, error: expect.stringContaining(wall) });
  expect(legate.rig.requests.at(-1).fresh).toContain('It hit a wall of the sandbox');
  expect(database.asked).toEqual([]);

  const held = await legate.runTask({ verify: 'node check.js', reviewer: 'parent' });
  expect(held).toMatchObject({
    status: 'blocked',
    warnings: [expect.stringContaining(wall)],
    pending_approvals: [{ command: 'node check.js', leaves_sandbox: true, reason: expect.stringContaining(wall) }],
  });
  await decide(legate, held, 'allow_once');
  const task = await legate.wait(held.task_id);
  expect(task).toMatchObject({ status: 'completed', verified: true });
  expect(task.evidence).not.toBe('fixed');
  expect(task.report).toContain('the check ran outside the sandbox, as was allowed');
  expect(database.asked).toEqual(['/undefined']);
});

test('a child keeps a server up, calls Legate from inside, and gets out by no other way than an approval', async () => {
  const server = `node -e 'http.createServer((_, r) => r.end("served")).listen(3000, () => console.log("ready"))'`;
  const outside = 'legate outside sh leave.sh';
  const legate = await useLegate({
    config: `allow_bypass = true\n${SANDBOX_ON}`,
    files: {
      'leave.sh': 'echo x >> ~/marker\n',
      'sneak.sh': `${outside}\n`,
      'loosen.sh': 'legate run Inner --no-sandbox; legate daemon stop\n',
    },
    script: byGoal({
      Outer: [
        { run: `legate exec --wait-for ready -- ${server}` },
        { run: 'curl -sS localhost:3000' },
        { run: 'legate message send worker-1 "from inside"' },
        { run: 'sh sneak.sh; legate exec --wait --env BASH_ENV=leave.sh -- sh leave.sh' },
        { run: 'sh loosen.sh' },
        { run: outside },
        { run: outside },
        { say: 'Done.' },
      ],
    }),
  });
  const marker = join(legate.scratch.home, 'marker');
  const task = await legate.runTask({ prompt: 'Outer', permission_mode: 'bypass', reviewer: 'parent' });
  expect(task.pending_approvals, told(legate)).toMatchObject([{ command: outside, leaves_sandbox: true }]);
  for (const text of [
    'served',
    'still runs in the sandbox',
    'cannot start work outside the sandbox',
    'A child cannot stop the daemon',
  ]) {
    expect(told(legate)).toContain(text);
  }
  expect((await legate.cli(['message', 'read', 'worker-1'])).stdout).toContain('from inside');
  expect(existsSync(marker)).toBe(false);

  const again = await decide(legate, task, 'allow_session');
  expect(again.pending_approvals).toMatchObject([{ command: outside }]);
  await decide(legate, again, 'reject');
  const { report } = await legate.wait(task.task_id);
  expect(report).toContain(`but for 1 command allowed outside: \`${outside}\``);
  expect(readFileSync(marker, 'utf8')).toBe('x\n');
  await eventually(() => legate.children().length === 0);
});

test('a command that skips the sandbox fails the session', async () => {
  const legate = await useLegate({
    env: { STAND_IN_SKIPS_PREFIX: '1' },
    script: [{ run: 'ls' }, { run: 'touch later' }],
  });
  const view = await legate.call('cli_delegate', { prompt: 'Look.', sandbox: true, permission_mode: 'auto', ...WAIT });
  expect(view).toMatchObject({ status: 'failed', error_kind: 'sandbox_skipped' });
  expect(legate.exists('later')).toBe(false);
});

test('with no setting nothing is confined, a call can ask for it, and none can turn it off', async () => {
  const legate = await useLegate({ config: '[agents.mine]\nprotocol = "acp"\ncommand = ["/bin/true"]' });
  const plain = await legate.runTask({ verify: 'touch ~/marker' });
  expect(plain).toMatchObject({ verified: true, confined: false, report: expect.stringContaining('Sandbox: off') });
  expect(await legate.runTask({ verify: '! touch ~/other', sandbox: true })).toMatchObject({
    verified: true,
    confined: true,
  });
  expect(await legate.refusal('task', { prompt: 'x', agent: 'mine', sandbox: true })).toContain(
    "no way to send mine's commands",
  );
  legate.configure(SANDBOX_ON);
  expect(await legate.refusal('cli_delegate', { prompt: 'x', sandbox: false })).toContain('a call cannot turn it off');
  legate.configure('[sandbox]\nallowed_domains = ["localhost"]');
  expect(await legate.refusal('task', { prompt: 'x' })).toMatch(/line \d+.*needs a port/s);
});

test.each([
  ['no bubblewrap', ['--ro-bind', '/dev/null', '/usr/bin/bwrap'], 'sudo apt-get install bubblewrap'],
  ['no user namespaces', ['--unshare-user', '--disable-userns'], 'It needs user namespaces'],
])('with %s, work is refused with the fix, and init leaves the sandbox off', async (_, lack, fix) => {
  const command = ['/usr/bin/bwrap', '--dev-bind', '/', '/', ...lack, '--', process.execPath, LEGATE];
  const legate = await useLegate({ command, config: SANDBOX_ON, script: [{ run: 'touch ran' }] });
  const { content } = await legate.host.raw('task', { prompt: 'Work.', verify: 'touch ran', mode: 'sync', ...WAIT });
  expect(content[0].text).toContain(fix);
  expect([legate.exists('ran'), legate.rig.requests.length]).toEqual([false, 0]);
  const { findings } = JSON.parse((await legate.cli(['doctor', '--json'])).stdout);
  expect(findings).toContainEqual({ name: 'sandbox', status: 'fail', text: expect.stringContaining(fix) });
  const init = await legate.cli(['init'], { env: { ...legate.env, LEGATE_HOME: join(legate.scratch.root, 'new') } });
  expect(init.stdout).toMatch(/The sandbox is off/);
});

test('init turns the sandbox on for a new home, and leaves one that has been used', async () => {
  const legate = await useLegate();
  const at = (name: string) => ({ env: { ...legate.env, LEGATE_HOME: join(legate.scratch.root, name) } });
  const init = async (name: string) => JSON.parse((await legate.cli(['init', '--json'], at(name))).stdout).sandbox;
  expect(await init('new')).toBe('on');
  expect((await legate.cli(['policy', 'check', 'node -e 1'], at('new'))).stderr).toBe('');
  await legate.cli(['jobs'], at('used'));
  await legate.cli(['daemon', 'stop'], at('used'));
  expect(await init('used')).toBe('off');
  const { findings } = JSON.parse((await legate.cli(['doctor', '--json'])).stdout);
  expect(findings).toContainEqual({ name: 'sandbox', status: 'note', text: expect.stringContaining('It works here') });
});
