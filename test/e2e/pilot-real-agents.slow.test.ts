import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { isAlive, listProcesses } from '../../src/system/process-table.ts';
import { eventually } from '../support/legate.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { writeFiles } from '../support/scratch.ts';
import { tmuxTest as test, useTmux } from '../support/tmux.ts';

const PROMPT = `Keep going; it's $HOME #{pane_id} Enter;`;

test('the pilot nudges interactive Claude Code, leaves its permission dialog alone and stops at its shell', async () => {
  const legate = await useTmux({ agent: startClaude, script: [{ run: 'touch made' }, { say: 'Made it.' }] });
  const { cwd, env, rig, scratch } = legate;
  const pastFirstRun = {
    hasCompletedOnboarding: true,
    customApiKeyResponses: { approved: [env.ANTHROPIC_API_KEY.slice(-20)] },
    projects: { [cwd]: { hasTrustDialogAccepted: true } },
  };
  writeFiles(scratch.home, { '.claude.json': JSON.stringify(pastFirstRun) });
  legate.open('work', 'sh', '-c', '"$0" --permission-mode default; exec sh', rig.program);
  await legate.shows('work', 'for shortcuts');

  const pilot = { tmux_session: 'work', idle_seconds: 3, enter_delay_seconds: 2, continue_prompt: PROMPT };
  const { task_id } = await legate.call('task_pilot', pilot);
  expect(await legate.wait(task_id)).toMatchObject({ status: 'blocked', question: expect.stringContaining('1. Yes') });
  expect(rig.requests[0].fresh).toContain(PROMPT);
  const status = () => legate.call('task_status', { task_id, wait_seconds: 0 });
  const { rounds } = await status();
  // That nothing is typed has no event: this is longer than a nudge would take.
  await sleep(7000);
  expect(await status()).toMatchObject({ status: 'blocked', rounds });
  expect(legate.screen('work')).toContain('Do you want to proceed?');
  expect(legate.exists('made')).toBe(false);

  legate.press('work', 'Enter');
  await eventually(() => rig.requests.slice(2).some(({ fresh }) => fresh.includes(PROMPT)), 100);
  expect(legate.exists('made')).toBe(true);

  await legate.call('task_control', { task_id, action: 'pause' });
  const pane = Number(legate.tmux('display', '-p', '-t', 'work', '#{pane_pid}'));
  const agent = listProcesses().find(({ parent }) => parent === pane);
  process.kill(agent.pid, 'SIGTERM');
  await eventually(() => !isAlive(agent));
  await legate.call('task_control', { task_id, action: 'resume' });
  expect(await legate.wait(task_id)).toMatchObject({
    status: 'failed',
    error: expect.stringContaining('left a shell'),
  });
});
