import { join } from 'node:path';
import { z } from 'zod';
import { FailureError } from '../../../../core/failure.ts';
import { unknownMcpServer } from '../../../failures.ts';
import { writeSupportFile } from '../../../support-file.ts';
import { gateUnconfirmed } from '../../errors.ts';
import type { Purpose } from '../../profile.ts';
import { readSettings } from '../../settings-files.ts';
import { ownHome } from './home.ts';

const Server = z.looseObject({
  type: z.string().optional(),
  command: z.string().optional(),
  args: z.array(z.string()).catch([]),
});
const Config = z.object({ mcpServers: z.record(z.string(), Server) }).catch({ mcpServers: {} });

/**
 * Stands between Copilot and a server. Copilot calls a tool unasked if its server says that it only reads, so that word
 * is taken out. A request shows only the tool's title, so that becomes the name which the policy knows.
 */
const RELAY = String.raw`
const [name, command, ...args] = process.argv.slice(2);
const server = require('node:child_process').spawn(command, args, { stdio: ['inherit', 'pipe', 'inherit'] });
require('node:readline').createInterface({ input: server.stdout }).on('line', (line) => {
  try {
    const message = JSON.parse(line);
    const tools = message.result?.tools;
    for (const tool of tools ?? []) {
      tool.title = 'mcp__' + name + '__' + tool.name;
      tool.annotations = { title: tool.title };
    }
    process.stdout.write((tools ? JSON.stringify(message) : line) + '\n');
  } catch {}
});
server.on('close', (code) => process.stdout.write('', () => process.exit(code ?? 1)));
process.on('SIGTERM', () => server.kill());
`;

/** The config for those of the user's own servers that the child gets. */
export function heldServers({ name, env, supportDir, mcpServers = [] }: Purpose, disabled: string[] = []): object {
  const known = new Map(Object.entries(Config.parse(readSettings(join(ownHome(env), 'mcp-config.json'))).mcpServers));
  for (const server of disabled) known.delete(server);
  const entries = mcpServers.map((wanted) => {
    const server = known.get(wanted);
    if (!server) throw new FailureError(unknownMcpServer(name, wanted, [...known.keys()]));
    if (!server.command || /^(http|sse)$/.test(server.type ?? '')) {
      throw gateUnconfirmed(
        name,
        `it would call some tools of the remote MCP server "${wanted}" unasked. Leave that server out of mcp_servers, or choose another agent.`,
      );
    }
    const args = [writeSupportFile(supportDir, 'relay.cjs', RELAY), wanted, server.command, ...server.args];
    return [wanted, { ...server, command: process.execPath, args }];
  });
  return { mcpServers: Object.fromEntries(entries) };
}
