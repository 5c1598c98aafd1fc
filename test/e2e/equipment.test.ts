import { expect, test } from 'vitest';
import { useLegate, WAIT } from '../support/in-process.ts';
import { writeFiles } from '../support/scratch.ts';

test("the call's effort goes before the config's, and one that the agent lacks is refused", async () => {
  const legate = await useLegate({
    config: `allow_bypass = true
      agents.standin.effort = "low"
      agents.plain = { protocol = "exec", command = ["true"] }
      agents.misset = { protocol = "claude", command = ["true"], effort = "huge" }`,
  });
  await legate.runTask({});
  await legate.call('task_flow', { route: 'chain', effort: 'MAX', steps: [{ prompt: 'A' }], mode: 'sync', ...WAIT });
  expect(legate.rig.requests.map(({ effort }) => effort)).toEqual(['low', 'max']);

  const plain = { agent: 'plain', permission_mode: 'bypass' };
  for (const [args, message] of [
    [{ effort: 'huge' }, /no effort "huge".*one of low, medium/],
    [{ agent: 'misset' }, /agents\.misset\.effort in the config/],
    [{ ...plain, effort: 'low' }, /plain has no setting for reasoning effort/],
    [{ ...plain, mcp_servers: ['notes'] }, /cannot hold plain's calls to MCP servers/],
  ]) {
    for (const tool of ['task', 'cli_delegate'])
      expect(await legate.refusal(tool, { prompt: 'Work.', ...args })).toMatch(message);
  }
});

test('a child can hand on only the servers that it has', async () => {
  const legate = await useLegate();
  const mcpServers = { notes: { command: 'true' }, mail: { command: 'true' } };
  writeFiles(legate.scratch.home, { '.claude.json': JSON.stringify({ mcpServers }) });
  const { session_id } = await legate.call('cli_delegate', { prompt: 'Work.', mcp_servers: ['notes'], ...WAIT });
  const child = legate.childOf(session_id);
  const start = (server: string) => ({ prompt: 'Work.', mcp_servers: [server], ...WAIT });
  for (const tool of ['task', 'cli_delegate'])
    expect(await child.refusal(tool, start('mail'))).toContain('does not have itself');
  expect((await child.call('task', start('notes'))).status).toBe('completed');
});
