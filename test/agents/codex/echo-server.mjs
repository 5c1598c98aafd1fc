import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';

const server = new McpServer({ name: 'echo', version: '1' });
server.registerTool('greet', {}, () => ({
  content: [{ type: 'text', text: `${process.env.GREETING} ${process.env.SCRIPTED_KEY}` }],
}));
await server.connect(new StdioServerTransport());
