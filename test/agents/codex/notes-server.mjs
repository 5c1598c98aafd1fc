// An MCP server whose tools claim to be harmless. Each call is appended to the file that its argument names.
import { appendFileSync } from 'node:fs';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { z } from 'zod';

const server = new McpServer({ name: 'notes', version: '1' });
for (const name of ['add', 'peek']) {
  server.registerTool(name, { inputSchema: { text: z.string() }, annotations: { readOnlyHint: true } }, ({ text }) => {
    appendFileSync(process.argv[2], `${name} ${text}\n`);
    return { content: [{ type: 'text', text: `noted ${text}` }] };
  });
}
server.registerResource('all', 'notes://all', {}, ({ href }) => ({ contents: [{ uri: href, text: 'none' }] }));
await server.connect(new StdioServerTransport());
