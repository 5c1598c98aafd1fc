import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { tmpFolderOf } from '../../src/sandbox/folders.ts';
import { useCluster } from '../cluster/fixture.ts';
import { CALL, CHECK, children, landingCalls, MEND, PROJECT, RENAME, SYNC } from '../landing/project.ts';
import { eventually, useLegate } from '../support/legate.ts';
import { byGoal, inOrder, pause } from '../support/plays.ts';
import { POSTGRES } from '../support/postgres.ts';
import { SANDBOX_ON, test, testWithSandbox } from './support.ts';

/** Leaves a marker wherever it runs unconfined. */
const ESCAPE = '{ touch ~/marker; } 2>/dev/null';
const hasEscaped = ({ scratch }) => existsSync(join(scratch.home, 'marker'));

test('a flow’s combined check and its repair are confined, and so is the check of a landing', async () => {
  const files = { ...PROJECT, 'check.sh': `${ESCAPE}\n${PROJECT['check.sh']}` };
  const legate = await useLegate({ files, script: children(`${MEND}; sh check.sh`) });
  const steps = [RENAME, CALL].map((command) => ({ prompt: `Run: ${command}` }));
  const flow = await legate.call('task_flow', { route: 'parallel', verify: CHECK, sandbox: true, steps, ...SYNC });
  expect(flow, flow.report).toMatchObject({ status: 'completed', verified: true, confined: true });
  legate.scratch.commit({ later: '' });
  expect(await landingCalls(legate).land(flow.task_id)).toMatchObject({ verified: true, merged: true });
  expect([legate.read('uses/second'), hasEscaped(legate)]).toEqual(['hello\n', false]);
});

test('a fallback and a nested child are confined, and the task warns of what protect cannot cover', async () => {
  const many = Object.fromEntries(Array.from({ length: 201 }, (_, index) => [`${index}.lock`, '']));
  const play = byGoal({
    Outer: [{ run: 'sh escape.sh outer' }, { run: 'sh nest.sh' }],
    Inner: [{ run: 'sh escape.sh inner' }],
  });
  const legate = await useLegate({
    files: { ...many, 'nest.sh': 'legate run Inner\n', 'escape.sh': `${ESCAPE}; touch $1\n` },
    script: (request) =>
      request.model === 'two' || /Inner/.test(request.whole)
        ? play(request)
        : { refuse: 400, message: 'Credit balance is too low' },
  });
  legate.configure(
    `agents.second = { protocol = "claude", model = "two", command = ${JSON.stringify(legate.rig.command)} }`,
  );
  const held = await legate.runTask({ prompt: 'Outer', sandbox: true, fallback: ['second'], protect: ['*.lock'] });
  const [{ approval_id, leaves_sandbox }] = held.pending_approvals;
  expect(leaves_sandbox).toBeFalsy();
  await legate.call('cli_approve', { approval_id, decision: 'allow_once' });
  const task = await legate.wait(held.task_id);
  expect(task, JSON.stringify(task)).toMatchObject({ status: 'completed', confined: true });
  expect(task.report).toContain('The sandbox keeps only 200 paths read-only');
  expect(
    [legate.exists('outer'), legate.exists('inner'), hasEscaped(legate)],
    legate.rig.requests.at(-1).fresh,
  ).toEqual([true, true, false]);
});

test('after a killed daemon, the next ends its confined commands and clears the repository of placeholders', async () => {
  const waiting = pause();
  const legate = await useLegate({
    config: SANDBOX_ON,
    files: { 'serve.sh': 'echo ready; sleep 600\n' },
    script: inOrder([{ run: 'legate exec --wait-for ready -- sh serve.sh' }, waiting.step]),
  });
  const { session_id } = await legate.call('cli_delegate', {
    prompt: 'Serve.',
    permission_mode: 'auto',
    wait_seconds: 0,
  });
  await waiting.reached;
  await legate.killDaemon();
  expect(['.claude', '.git/commondir'].map(legate.exists)).toEqual([true, true]);
  await legate.cli(['jobs']);
  expect([readdirSync(legate.cwd).sort(), legate.exists('.git/commondir')]).toEqual([['.git', 'serve.sh'], false]);
  expect(readdirSync(dirname(tmpFolderOf(session_id))).filter((name) => name.startsWith(session_id))).toEqual([
    session_id,
  ]);
  await eventually(() => legate.children().length === 0);
  await legate.call('cli_stop', { session_id });
});

testWithSandbox(POSTGRES)('a task on another machine is confined there if the call asks for it', async () => {
  const { caller, addWorker } = await useCluster({ script: children() });
  const worker = await addWorker('one', { script: children() });
  const remote = { machine: 'any', project: 'shop', sandbox: true, verify: `${ESCAPE}; git status && test -f made` };
  const task = await caller.wait(
    await landingCalls(caller).finish('touch made && git add made && git commit -qm Made', remote),
  );
  expect(task, task.report).toMatchObject({ status: 'completed', verified: true, confined: true });
  expect(task.report).toContain('Sandbox: on.');
  expect(hasEscaped(worker)).toBe(false);
});
