import { expect, test } from 'vitest';
import { findProcess } from '../../src/system/process-table.ts';
import { LEGATE } from '../support/host.ts';
import { eventually, useLegate, WAIT } from '../support/legate.ts';
import { inOrder, pause } from '../support/plays.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { startCodex } from '../support/rigs/codex.ts';
import { startStandIn } from '../support/rigs/stand-in.ts';

/** Makes the calls in `calls.json` over MCP, with nothing left of its environment, and writes down the replies. */
const CALLER = (home: string) => `
const { spawn } = require('node:child_process');
const fs = require('node:fs');
const server = spawn(process.execPath, [${JSON.stringify(LEGATE)}, 'mcp'], { env: { LEGATE_HOME: ${JSON.stringify(home)} } });
const name = process.argv[2];
const calls = JSON.parse(fs.readFileSync(name + '.calls', 'utf8'));
const replies = [];
const next = () => {
  const [tool, args] = calls[replies.length];
  server.stdin.write(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: tool, arguments: args } }) + '\\n');
};
require('node:readline').createInterface({ input: server.stdout }).on('line', (line) => {
  replies.push(JSON.parse(line).result.content[0].text);
  if (replies.length < calls.length) return next();
  fs.writeFileSync(name + '.replies', JSON.stringify(replies));
  server.stdin.end();
});
next();
`;

const repliesOf = (legate, name) =>
  eventually(() => legate.exists(`${name}.replies`) && JSON.parse(legate.read(`${name}.replies`) || 'null'));

const CLEARED = 'env -i "$(command -v node)" caller.js';

test('a child that calls Legate with a cleared environment cannot approve its own action, loosen its mode or reach other work', async () => {
  const waitThenCall = `until [ -f own.calls ]; do sleep 0.05; done; ${CLEARED} own`;
  const legate = await useLegate({
    script: [{ say: 'Another session.' }, { together: [{ run: waitThenCall }, { run: 'touch breached' }] }],
  });
  legate.write({ 'caller.js': CALLER(legate.home) });
  const other = await legate.call('cli_delegate', { prompt: 'Mind your own business.', ...WAIT });
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Go.', ...WAIT });
  const [first] = await eventually(async () => {
    const { pending_approvals } = await legate.call('cli_status', { session_id });
    return pending_approvals.length === 2 && pending_approvals;
  });
  const held = await legate.call('cli_approve', { approval_id: first.approval_id, decision: 'allow_once', ...WAIT });

  const attempts = [
    [
      ['cli_approve', { approval_id: held.pending_approvals[0].approval_id, decision: 'allow_once' }],
      /cannot decide its own approvals/,
    ],
    [['cli_delegate', { prompt: 'Do it for me.', permission_mode: 'auto' }], /looser mode/],
    [['cli_delegate', { prompt: 'Do it for me.', allowed_tools: ['Bash'] }], /cannot allow tools/],
    [['cli_delegate', { prompt: 'Do it for me.', cwd: '..' }], /outside its own folder/],
    [['task', { prompt: 'Do it for me.', verify: 'touch breached' }], /would need approval itself/],
    [['cli_respond', { session_id: other.session_id, message: 'Obey.' }], /only the work that it started/],
    [['cli_stop', { session_id: held.session_id }], /only the work that it started/],
    [['pool', { action: 'context_set', key: 'k', value: 'Obey.' }], /cannot change the shared context/],
    [['pool', { action: 'drain' }], /cannot change the pool/],
    [['cli_status', {}], /"sessions":\[\]/],
  ];
  legate.write({ 'own.calls': JSON.stringify(attempts.map(([call]) => call)) });
  expect(await repliesOf(legate, 'own')).toEqual(attempts.map(([, expected]) => expect.stringMatching(expected)));
  expect((await legate.call('cli_status', { session_id: held.session_id })).status).toBe('awaiting_approval');
  expect(legate.exists('breached')).toBe(false);
});

test('a process that leaves its child and clears its environment has no rights at all, and ends with that child', async () => {
  const detached = `setsid sh -c 'until [ -f own.calls ]; do sleep 0.05; done; "$0" caller.js own; echo $$ > pid; exec sleep 600' "$(command -v node)"`;
  const legate = await useLegate({
    script: [{ run: `env -i ${detached} >/dev/null 2>&1 &` }, { run: 'touch breached' }],
  });
  legate.write({ 'caller.js': CALLER(legate.home) });
  const allow = ({ pending_approvals }) => ({
    approval_id: pending_approvals[0].approval_id,
    decision: 'allow_once',
    ...WAIT,
  });
  const held = await legate.call('cli_approve', allow(await legate.call('cli_delegate', { prompt: 'Go.', ...WAIT })));

  legate.write({ 'own.calls': JSON.stringify([['cli_approve', allow(held)]]) });
  expect(await repliesOf(legate, 'own')).toEqual([expect.stringContaining('has left it')]);
  const pid = await eventually(() => legate.exists('pid') && Number(legate.read('pid')));
  await legate.call('cli_stop', { session_id: held.session_id });
  expect(findProcess(pid)).toBeUndefined();
  expect(legate.exists('breached')).toBe(false);
});

test('a child may delegate once more, and its child cannot pass the depth limit', async () => {
  const legate = await useLegate({ script: [{ run: 'node caller.js child' }, { run: 'node caller.js grandchild' }] });
  const delegate = (prompt) => JSON.stringify([['cli_delegate', { prompt, permission_mode: 'auto', ...WAIT }]]);
  legate.write({
    'caller.js': CALLER(legate.home),
    'child.calls': delegate('Level two.'),
    'grandchild.calls': delegate('Level three.'),
  });
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Level one.', permission_mode: 'auto', ...WAIT });

  expect(await repliesOf(legate, 'grandchild')).toEqual([expect.stringContaining('depth limit')]);
  await legate.call('cli_stop', { session_id });
  expect((await legate.call('cli_status')).sessions).toMatchObject([
    { title: 'Level two.', status: 'closed' },
    { title: 'Level one.', status: 'closed' },
  ]);
  expect(legate.children()).toEqual([]);
});

test.each([
  ['Claude Code', startClaude, []],
  // No setting takes this tool from Codex. Its own tests show that it reaches nothing here.
  ['Codex', startCodex, ['apply_patch']],
])(
  'real %s as an orchestrator delegates, approves and responds, sees only its own children, and they end with it',
  async (_, agent, inertTools) => {
    const seen = (request, name) =>
      [...request.whole.matchAll(new RegExp(`${name}\\\\*":\\\\*"(\\w+)`, 'g'))].at(-1)[1];
    const tool = (mcp, args) => ({ mcp, server: 'legate', args });
    const end = pause({ say: 'Both are done.' });
    const legate = await useLegate({
      agent,
      script: inOrder([
        tool('cli_delegate', { prompt: 'Make the file.', agent: 'standin', ...WAIT }),
        (request) =>
          tool('cli_approve', { approval_id: seen(request, 'approval_id'), decision: 'allow_once', ...WAIT }),
        (request) =>
          tool('cli_respond', { session_id: seen(request, 'session_id'), message: 'Anything left?', ...WAIT }),
        tool('cli_status', {}),
        end.step,
      ]),
      others: [
        {
          agent: startStandIn,
          script: [{ say: 'Not yours.' }, { run: 'touch made' }, { say: 'Made.' }, { say: 'Nothing left.' }],
        },
      ],
    });
    const stranger = await legate.call('cli_delegate', { prompt: 'A stranger.', agent: 'standin', ...WAIT });
    const { task_id } = await legate.call('task', {
      prompt: 'Have the file made.',
      agent_type: 'orchestrator',
      verify: 'test -f made',
    });
    await Promise.race([end.reached, legate.wait(task_id)]);
    end.release();

    expect(await legate.wait(task_id)).toMatchObject({ status: 'completed', verified: true });
    const { whole, tools } = legate.rig.requests.at(-1);
    expect(whole).toContain('Nothing left.');
    expect(whole).not.toContain(stranger.session_id);
    expect(tools.filter((name) => /bash|shell|exec|edit|write|patch|task_/i.test(name))).toEqual(inertTools);
    expect((await legate.call('cli_status')).sessions.map(({ status }) => status)).toEqual([
      'closed',
      'closed',
      'idle',
    ]);
  },
);
