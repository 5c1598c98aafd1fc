import { expect } from 'vitest';
import { eventually } from '../support/legate.ts';
import { inOrder, pause } from '../support/plays.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { configureCodex, startCodex } from '../support/rigs/codex.ts';
import { tmuxTest as test, useTmux } from '../support/tmux.ts';
import { callTool, endCodexServers, pastFirstRun, taskIdIn } from './real-hosts.ts';

const GOAL = { prompt: 'Report on notes.txt.', reviewer: 'parent' };
const REPORT = 'The child is done.';

test('interactive Claude Code makes one call and is woken, across an approval and across /exit and --continue', async () => {
  const [asking, ending] = [pause({ run: 'touch ../made' }), pause({ say: REPORT })];
  const parent = inOrder([
    callTool('task', GOAL),
    { say: 'It is started.' },
    callTool('cli_approve', ({ fresh }) => ({
      approval_id: /\ba_\w{11}/.exec(fresh)?.[0],
      decision: 'allow_once',
      wait_seconds: 0.1,
    })),
    { say: 'It is allowed.' },
    ({ fresh }) => ({ say: fresh.includes(REPORT) ? 'I read the report.' : `No report in: ${fresh}` }),
  ]);
  const legate = await useTmux({
    script: inOrder([asking.step, ending.step]),
    others: [{ agent: startClaude, script: parent }],
  });
  const { program, requests } = legate.rigs[1];
  pastFirstRun(legate, 'claude');
  await legate.cli(['install', 'claude', '--plugin'], { reject: true });
  const start = (session: string, ...args: string[]) =>
    legate.open(session, program, ...args, '--permission-mode', 'default', '--allowedTools', 'mcp__legate');
  const type = async (text: string) => {
    legate.press('first', '-l', text);
    await legate.shows('first', text);
    legate.press('first', 'Enter');
  };

  start('first');
  await legate.shows('first', 'for shortcuts');
  await type('/legate:delegate the notes');
  await legate.shows('first', 'It is started.');
  expect(requests[0].fresh).toMatch(/goal to a background agent.*the notes/s);
  asking.release();
  await legate.shows('first', 'It is allowed.');
  await type('/exit');
  await legate.shows('first', '1. Exit and stop tasks');
  await eventually(() => !legate.sessions().includes('first') || void legate.press('first', 'Enter'));

  start('second', '--continue');
  await legate.shows('second', 'It is allowed.');
  ending.release();
  await legate.shows('second', 'I read the report.');
  expect(requests).toHaveLength(5);
  expect(legate.exists('../made')).toBe(true);
});

test('interactive Codex is woken once, with no word of the child, and sees the result once', async () => {
  const ending = pause({ say: REPORT });
  const parent = inOrder([
    callTool('task', GOAL),
    { say: 'It is started.' },
    callTool('task_status', taskIdIn),
    { say: 'I read it.' },
  ]);
  const legate = await useTmux({
    script: inOrder([ending.step]),
    others: [{ agent: startCodex, script: parent }],
  });
  const { program, requests } = legate.rigs[1];
  endCodexServers(legate);
  configureCodex(legate.scratch.home, {
    // Its default model, which would otherwise call tools from scripts.
    model: 'gpt-6.3-astra',
    check_for_update_on_startup: false,
    projects: { [legate.cwd]: { trust_level: 'trusted' } },
    mcp_servers: {
      legate: { command: 'older-install', default_tools_approval_mode: 'approve', env_vars: ['STAND_IN_URL'] },
    },
  });
  await legate.cli(['install', 'codex', '--wake'], { reject: true });
  legate.open('host', program, 'Have it done.');
  await legate.shows('host', 'It is started.');
  expect(requests[1].fresh).toContain('end your turn');

  ending.release();
  await legate.shows('host', 'I read it.');
  expect(requests).toHaveLength(4);
  expect(requests[2].fresh).toMatch(/^Legate: the status of t_\w{11} is completed\. Call task_status\.$/);
  expect(requests[3].whole.split(REPORT)).toHaveLength(2);
});
