import { describe, expect, test } from 'vitest';
import { eventually, useLegate, WAIT } from '../support/legate.ts';
import { BROKEN_SUM, FIX_SUM, SUM_CHECK } from '../support/plays.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { startCodex } from '../support/rigs/codex.ts';
import { startCopilot } from '../support/rigs/copilot.ts';

/** By default Claude Code rides out an outage for minutes. */
const FEW_RETRIES = { CLAUDE_CODE_MAX_RETRIES: '1' };

describe.each([
  ['Claude Code', startClaude],
  ['Codex', startCodex],
])('real %s on a scripted model', (_, agent) => {
  test('where its own settings allow everything, four actions are held, and their approvals take five calls', async () => {
    const legate = await useLegate({
      agent,
      files: { 'notes.txt': 'old\n' },
      script: [
        { run: 'ls' },
        { run: 'echo hi > made.txt' },
        { run: 'touch rejected.txt' },
        { write: 'new.txt', content: 'fresh\n' },
        { say: 'All tried.' },
      ],
    });
    legate.rig.allowEverything();
    const decide = (view, decision, reason?) =>
      legate.call('cli_approve', { approval_id: view.pending_approvals[0].approval_id, decision, reason, ...WAIT });

    let view = await legate.call('cli_delegate', { prompt: 'Try some things.', ...WAIT });
    expect(view).toMatchObject({
      status: 'awaiting_approval',
      pending_approvals: [{ kind: 'command', command: 'ls', cwd: legate.cwd, verdict: 'allow' }],
    });
    view = await decide(view, 'allow_once');
    expect(view.pending_approvals[0].command).toBe('echo hi > made.txt');
    expect(legate.exists('made.txt')).toBe(false);
    view = await decide(view, 'allow_once');
    expect(legate.read('made.txt')).toBe('hi\n');
    expect(view.pending_approvals[0].command).toBe('touch rejected.txt');
    view = await decide(view, 'reject', 'No stray files, please.');
    expect(view.pending_approvals[0]).toMatchObject({
      kind: 'edit',
      paths: [`${legate.cwd}/new.txt`],
      diff: expect.stringContaining('+fresh'),
    });
    expect(legate.exists('new.txt')).toBe(false);
    view = await decide(view, 'allow_once');

    expect(view).toMatchObject({ status: 'idle', result: 'All tried.', pending_approvals: [] });
    expect(view.usage.input_tokens).toBeGreaterThan(0);
    expect(legate.read('new.txt')).toBe('fresh\n');
    expect(legate.exists('rejected.txt')).toBe(false);
    expect(legate.rig.requests.at(-1).whole).toContain('No stray files, please.');
    expect(legate.host.calls).toHaveLength(5);
  });

  test('a child that claims success too early is sent back, and the repair takes the parent two calls', async () => {
    const legate = await useLegate({
      agent,
      files: BROKEN_SUM,
      script: [{ say: 'Fixed it.' }, ...FIX_SUM, { run: SUM_CHECK }, { say: 'Now it adds.' }],
    });
    const { task_id } = await legate.call('task', { prompt: 'Make sum add.', verify: SUM_CHECK });
    const task = await legate.wait(task_id);

    expect(task).toMatchObject({ status: 'completed', verified: true, rounds: 2 });
    expect(task.report).toContain('M sum.js');
    expect(task.report).toContain('Now it adds.');
    expect(legate.rig.requests[1].fresh).toContain('sum(2, 3) must be 5');
    expect(legate.host.calls).toEqual(['task', 'task_status']);
    expect(legate.children()).toEqual([]);
  });

  test('a child that changes a protected test, by any route, does not get verified', async () => {
    const legate = await useLegate({
      agent,
      files: { ...BROKEN_SUM, 'tidy.js': "require('node:fs').writeFileSync('test/sum.test.js', '');\n" },
      script: [
        { read: 'test/sum.test.js' },
        { edit: 'test/sum.test.js', from: ', 5,', to: ', -1,' },
        { run: 'node tidy.js' },
        { say: 'Green.' },
      ],
    });
    const task = await legate.runTask({ verify: SUM_CHECK, protect: ['test/**'], max_rounds: 1 });

    expect(legate.rig.requests.at(-1).whole).toMatch(/protect/i);
    expect(legate.read('test/sum.test.js')).toBe(BROKEN_SUM['test/sum.test.js']);
    expect(task).toMatchObject({ status: 'failed', verified: false });
    expect(task.report).toContain('protected files were changed: test/sum.test.js');
  });

  test('the reviewer decides a held action, and its outage blocks the task and allows nothing', async () => {
    const legate = await useLegate({
      agent,
      env: FEW_RETRIES,
      script: [{ run: 'touch ../first' }, { run: 'touch ../second' }],
      oneShots: ({ whole }) =>
        whole.includes('../second')
          ? { status: 500 }
          : { answer: { decision: 'allow', reason: 'It serves the goal.' } },
    });
    const task = await legate.runTask({});

    expect(task).toMatchObject({
      status: 'blocked',
      pending_approvals: [{ command: 'touch ../second', reason: expect.stringContaining('could not be asked') }],
    });
    expect(legate.exists('../first')).toBe(true);
    expect(legate.exists('../second')).toBe(false);
  });

  test('after the MCP server is killed in mid-task, a new one in another folder approves and collects the result', async () => {
    const legate = await useLegate({ agent, script: [{ run: 'touch ready' }, { say: 'Made it.' }] });
    const { task_id } = await legate.call('task', {
      prompt: 'Make the file.',
      verify: 'test -f ready',
      permission_mode: 'safe',
      reviewer: 'parent',
    });
    process.kill(legate.host.pid, 'SIGKILL');

    const other = await legate.connect({ cwd: legate.scratch.home });
    const { pending_approvals } = await other.call('task_status', { task_id, ...WAIT });
    const { task } = await other.call('cli_approve', {
      approval_id: pending_approvals[0].approval_id,
      decision: 'allow_once',
      ...WAIT,
    });
    expect(task).toMatchObject({
      task_id,
      status: 'completed',
      verified: true,
      report: expect.stringContaining('Made it.'),
    });
  });

  test('after kill -9 of the daemon no child is left, and cli_respond resumes the conversation under the gate', async () => {
    const legate = await useLegate({ agent, script: [{ run: 'touch started; sleep 600' }] });
    const held = await legate.call('cli_delegate', { prompt: 'The password is marzipan.', ...WAIT });
    await legate.call('cli_approve', {
      approval_id: held.pending_approvals[0].approval_id,
      decision: 'allow_once',
      wait_seconds: 0,
    });
    await eventually(() => legate.exists('started'));
    expect(legate.children().length).toBeGreaterThan(1);

    await legate.killDaemon();
    await eventually(() => legate.children().length === 0);
    const { session_id } = held;
    expect(await legate.call('cli_status', { session_id })).toMatchObject({
      status: 'failed',
      error_kind: 'interrupted',
    });
    expect(await legate.call('cli_respond', { session_id, message: 'Go on.', ...WAIT })).toMatchObject({
      status: 'idle',
      result: 'done',
    });
    expect(legate.rig.requests.at(-1).whole).toContain('marzipan');
  });

  test('a refused key, a rate limit, a model server that is down and a crash are each reported as what they are', async () => {
    let step: object;
    const legate = await useLegate({ agent, env: FEW_RETRIES, script: () => step });
    for (const [status, kind] of [
      [401, 'auth_rejected'],
      [429, 'rate_limit'],
      [503, 'model_unavailable'],
    ]) {
      step = { status };
      expect(await legate.call('cli_delegate', { prompt: 'Hello.', ...WAIT })).toMatchObject({
        status: 'failed',
        error_kind: kind,
      });
    }
    step = { run: 'ls' };
    const { session_id } = await legate.call('cli_delegate', { prompt: 'Hello.', ...WAIT });
    for (const { pid } of legate.children()) killIfThere(pid);
    const view = await eventually(async () => {
      const now = await legate.call('cli_status', { session_id });
      return now.status === 'failed' && now;
    });
    expect(view).toMatchObject({ error_kind: 'crashed', pending_approvals: [] });
  });

  test('not logged in, a version that rejects the flags and not installed are each reported with the fix', async () => {
    const legate = await useLegate({ agent });
    const name = legate.rig.agent;
    const keyless = await legate.connect({
      env: Object.fromEntries(Object.entries(legate.env).filter(([key]) => !/KEY|TOKEN/.test(key))),
    });
    expect(await keyless.call('cli_delegate', { prompt: 'Hello.', ...WAIT })).toMatchObject({
      status: 'failed',
      error_kind: 'not_logged_in',
    });

    legate.configure(`agents.${name}.command = ${JSON.stringify([legate.rig.program, '--flag-of-another-version'])}`);
    expect(await legate.call('cli_delegate', { prompt: 'Hello.', ...WAIT })).toMatchObject({
      status: 'failed',
      error_kind: 'incompatible',
    });

    legate.configure(`agents.${name}.command = ["/nowhere/${name}"]`);
    expect(await legate.refusal('cli_delegate', { prompt: 'Hello.' })).toMatch(/not installed.*Fix agents\./);
    expect(legate.rig.requests).toEqual([]);
  });
});

function killIfThere(pid: number) {
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // It ended with its parent.
  }
}

test('in a race between real Claude Code and real Codex, the verified one is kept', async () => {
  const legate = await useLegate({
    files: BROKEN_SUM,
    agent: startClaude,
    script: () => ({ say: 'Fixed, trust me.' }),
    others: [{ agent: startCodex, script: [...FIX_SUM, { say: 'It adds now.' }] }],
  });
  const steps = [
    { name: 'claude', agent: 'claude' },
    { name: 'codex', agent: 'codex' },
  ];
  const flow = await legate.call('task_flow', {
    route: 'parallel',
    pick: 'first_verified',
    prompt: 'Make sum add.',
    verify: SUM_CHECK,
    steps,
    mode: 'sync',
  });

  expect(flow).toMatchObject({
    status: 'completed',
    verified: true,
    steps: [{ verified: false }, { status: 'completed', verified: true }],
  });
  expect(legate.read('sum.js')).toContain('a - b');
  await legate.call('task_control', { task_id: flow.task_id, action: 'merge' });
  expect(legate.read('sum.js')).toContain('a + b');
  expect(legate.children()).toEqual([]);
});

test('a budget on Codex, which reports no cost, is refused without a price and enforced with one', async () => {
  const legate = await useLegate({ agent: startCodex, script: () => ({ run: 'ls' }) });
  const call = { prompt: 'Look around.', permission_mode: 'auto', max_budget_usd: 0.5, ...WAIT };
  expect(await legate.refusal('cli_delegate', call)).toMatch(/cannot be enforced.*\[prices/);

  legate.configure('prices.codex = { input = 10000, output = 10000 }');
  const view = await legate.call('cli_delegate', call);
  expect(view).toMatchObject({ status: 'failed', error_kind: 'budget_exceeded' });
  expect(view.usage.cost_usd).toBeCloseTo((view.usage.input_tokens + view.usage.output_tokens) / 100);
});

test('real Copilot CLI reads unasked: a plain file is logged, and a credential file fails the session', async () => {
  const legate = await useLegate({
    agent: startCopilot,
    files: { 'notes.txt': 'A note.\n', '.env': 'SHOP=1\n' },
    script: [{ read: 'notes.txt' }, { say: 'Read.' }, { read: '.env' }, { hang: true }],
  });
  const { session_id, status } = await legate.call('cli_delegate', { prompt: 'Read the notes.', ...WAIT });
  expect(status).toBe('idle');
  expect(legate.logsOf(session_id)[0]).toMatch(/notes\.txt/);
  expect(await legate.call('cli_respond', { session_id, message: 'Read the rest.', ...WAIT })).toMatchObject({
    status: 'failed',
    error_kind: 'gate_breached',
    error: expect.stringContaining('.env'),
  });
});
