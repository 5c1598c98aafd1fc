import { unwrapShell } from './actions.ts';
import type { Item } from './protocol.ts';

const SWITCHED_OFF = new Set(['collabAgentToolCall', 'subAgentActivity', 'webSearch', 'imageGeneration']);
/** Codex's own tools, which it reports as MCP calls even when no server is on. */
const RESOURCE_TOOLS = /^(list_mcp_resources|list_mcp_resource_templates|read_mcp_resource)$/;

/** What an item shows to have run, if that needed a decision. An item is also announced before its request. */
export function gatedWorkIn(item: Item, ownServer: string | undefined): string | undefined {
  switch (item.type) {
    case 'commandExecution':
      return item.processId || item.status === 'completed' ? unwrapShell(item.command ?? 'a command') : undefined;
    case 'fileChange':
      return item.status === 'completed' ? `an edit of ${item.changes?.map(({ path }) => path).join(', ')}` : undefined;
    case 'mcpToolCall':
      return item.server === ownServer || RESOURCE_TOOLS.test(item.tool ?? '')
        ? undefined
        : `${item.tool} of the MCP server ${item.server}`;
    default:
      return SWITCHED_OFF.has(item.type) ? item.type : undefined;
  }
}
