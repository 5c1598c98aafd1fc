import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ElicitRequestSchema } from '@modelcontextprotocol/sdk/types.js';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { LEGATE } from '../support/host.ts';
import { eventually, useLegate, WAIT } from '../support/legate.ts';
import { inOrder, pause } from '../support/plays.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

test('mcp.json starts a server whose twelve tools fit in 13 KB, and listing them starts no daemon', async () => {
  const legate = await useLegate();
  const { command, args } = JSON.parse(readFileSync(join(ROOT, 'mcp.json'), 'utf8')).mcpServers.legate;
  const { client } = await legate.connect({ cwd: ROOT, command: [command, ...args] });
  const listed = await client.listTools();

  expect(listed.tools).toHaveLength(12);
  expect(Buffer.byteLength(JSON.stringify(listed))).toBeLessThan(13_000);
  for (const { name } of listed.tools) expect(client.getInstructions()).toContain(name);
  expect(listed.tools.filter(({ annotations }) => annotations.readOnlyHint).map(({ name }) => name)).toEqual([
    'cli_status',
    'task_status',
  ]);
  expect(existsSync(join(legate.home, 'legate.db'))).toBe(false);
});

test('a result is the same in text and in structure, and null stands for an argument that is left out', async () => {
  const legate = await useLegate();
  const { content, structuredContent } = await legate.host.raw('cli_delegate', {
    prompt: 'Hello.',
    cwd: null,
    ...WAIT,
  });
  expect(structuredContent.status).toBe('idle');
  expect(JSON.parse(content[0].text)).toEqual(structuredContent);
});

test('stdout carries only protocol, and the server answers and exits when its input ends', async () => {
  const { cwd, env } = await useLegate();
  const call = { jsonrpc: '2.0', id: 2, method: 'ping' };
  const input = `not json\n${JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'server/discover' })}\n${JSON.stringify(call)}\n`;
  const { stdout } = await execa(process.execPath, [LEGATE, 'mcp'], { cwd, env, extendEnv: false, input, lines: true });
  expect(stdout.map((line) => JSON.parse(line)).sort((a, b) => a.id - b.id)).toMatchObject([
    { id: 1, error: { code: -32601 } },
    { id: 2, result: {} },
  ]);
});

test('a long wait sends progress, and cancelling it stops nothing', async () => {
  const busy = pause({ say: 'Finished anyway.' });
  const legate = await useLegate({ script: inOrder([busy.step]) });
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Work.', wait_seconds: 0 });
  const cancel = new AbortController();
  const waiting = legate.host.raw(
    'cli_status',
    { session_id, ...WAIT },
    { signal: cancel.signal, onprogress: () => cancel.abort('progress came') },
  );
  await expect(waiting).rejects.toThrow('progress came');

  busy.release();
  expect(await legate.call('cli_status', { session_id, ...WAIT })).toMatchObject({
    status: 'idle',
    result: 'Finished anyway.',
  });
});

test('each prompt gives a call that Legate accepts, and names an argument that is missing', async () => {
  const legate = await useLegate();
  const { client } = legate.host;
  const { prompts } = await client.listPrompts();
  expect(prompts.map(({ name }) => name)).toEqual([
    'delegate_fix',
    'analysis',
    'run_and_report',
    'implementation',
    'phases',
    'decision',
  ]);
  await legate.call('pool', { action: 'drain' });
  for (const prompt of prompts) {
    const given = Object.fromEntries(
      prompt.arguments.map(({ name }) => [name, name === 'check' ? 'echo the_check' : `the_${name}`]),
    );
    const { text } = (await client.getPrompt({ name: prompt.name, arguments: given })).messages[0].content;
    for (const value of Object.values(given)) expect(text).toContain(value);
    const [, tool, args] = /Legate's (\w+) tool.*?(\{.*\})/s.exec(text);
    expect(await legate.call(tool, JSON.parse(args))).toEqual(
      expect.not.objectContaining({ warnings: expect.anything() }),
    );
  }
  await expect(client.getPrompt({ name: 'analysis' })).rejects.toThrow('needs "question"');
});

async function hostThatAsks(legate, answer) {
  const host = await legate.connect({ capabilities: { elicitation: { form: {} } } });
  host.client.setRequestHandler(ElicitRequestSchema, ({ params }) => answer(params.message));
  return host;
}

test('ask_user puts each held action to the user, within one call', async () => {
  const legate = await useLegate({
    script: [{ run: 'touch yes' }, { run: 'touch no' }, { say: 'Over.' }, { run: 'touch ../task' }],
  });
  const host = await hostThatAsks(legate, (message) => ({
    action: 'accept',
    content: message.includes('touch no')
      ? { decision: 'reject', reason: 'Not that one.' }
      : { decision: 'allow_once' },
  }));
  expect(await host.call('cli_delegate', { prompt: 'Go.', ask_user: true, ...WAIT })).toMatchObject({
    status: 'idle',
    result: 'Over.',
  });
  expect([legate.exists('yes'), legate.exists('no')]).toEqual([true, false]);
  expect(legate.rig.requests[2].fresh).toContain('Not that one.');

  const { task_id } = await host.call('task', { prompt: 'Go.', ask_user: true });
  expect((await host.call('task_status', { task_id, ...WAIT })).status).toBe('completed');
  expect(legate.logsOf(task_id)[0]).toContain('allowed by user: touch ../task');
});

test('if the host cancels, cannot ask or never answers, the approval stays pending; a late answer still counts', async () => {
  const legate = await useLegate({
    script: ({ toolResults }) => (toolResults.length > 0 ? { say: 'Done.' } : { run: 'touch made' }),
  });
  const call = { prompt: 'Go.', ask_user: true, ...WAIT };
  for (const host of [legate.host, await hostThatAsks(legate, () => ({ action: 'cancel' }))]) {
    expect(await host.call('cli_delegate', call)).toMatchObject({
      status: 'awaiting_approval',
      pending_approvals: [{ command: 'touch made' }],
    });
  }
  const user = pause({ action: 'accept', content: { decision: 'allow_once' } });
  const slow = await hostThatAsks(legate, user.step);
  const { session_id } = await legate.call('cli_delegate', call);
  expect((await slow.call('cli_status', { session_id, wait_seconds: 0.2 })).status).toBe('awaiting_approval');
  expect(legate.exists('made')).toBe(false);
  user.release();
  await eventually(() => legate.exists('made'));
});
