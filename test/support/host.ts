import { fileURLToPath } from 'node:url';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';

export const LEGATE = fileURLToPath(new URL('../../dist/legate.js', import.meta.url));

const CALL_MS = 600_000;

export type Host = Awaited<ReturnType<typeof connectHost>>;

/** A parent: the SDK's client on the built `legate mcp`. */
export async function connectHost({
  cwd,
  env,
  capabilities = {},
  command = [process.execPath, LEGATE, 'mcp'],
  stderr = 'inherit',
}) {
  const client = new Client({ name: 'test-host', version: '1.0.0' }, { capabilities });
  const transport = new StdioClientTransport({ command: command[0], args: command.slice(1), cwd, env, stderr });
  await client.connect(transport);
  const calls: string[] = [];
  const raw = (name: string, args = {}, options = {}) => {
    calls.push(name);
    return client.callTool({ name, arguments: args }, undefined, { timeout: CALL_MS, ...options });
  };
  return {
    client,
    calls,
    raw,
    pid: transport.pid,
    /** The result of a call that has to succeed. */
    async call(name: string, args = {}) {
      const { isError, content, structuredContent } = await raw(name, args);
      if (isError) throw new Error(`${name} failed: ${content[0].text}`);
      return structuredContent;
    },
    /** The text of a call that has to fail. */
    async refusal(name: string, args = {}): Promise<string> {
      const { isError, content } = await raw(name, args);
      if (!isError) throw new Error(`${name} was not refused: ${content[0].text}`);
      return content[0].text;
    },
    close: () => client.close(),
  };
}
