import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import type { RequestHandlerExtra } from '@modelcontextprotocol/sdk/shared/protocol.js';
import {
  type CallToolRequest,
  CallToolRequestSchema,
  type CallToolResult,
  GetPromptRequestSchema,
  ListPromptsRequestSchema,
  ListToolsRequestSchema,
  type ServerNotification,
  type ServerRequest,
} from '@modelcontextprotocol/sdk/types.js';
import { Client } from '../client/client.ts';
import { coerce, isFields } from '../core/coerce.ts';
import { LegateError } from '../core/errors.ts';
import { refusalOf } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import { oneLine } from '../core/text.ts';
import { nearest } from '../core/validate.ts';
import { OPERATIONS, TOOL_NAMES, type ToolName } from '../operations/contract/index.ts';
import { BUILD } from '../system/installation.ts';
import { CHECKED_BY_ASKER, UserAsker } from './ask-user.ts';
import { INSTRUCTIONS, ORCHESTRATOR_INSTRUCTIONS } from './instructions.ts';
import { getPrompt, listPrompts } from './prompts.ts';
import { StdioTransport } from './stdio.ts';
import { listTools } from './tools.ts';

type Extra = RequestHandlerExtra<ServerRequest, ServerNotification>;

interface Door {
  client: Client;
  asker: UserAsker;
  offered: ToolName[];
}

/** The MCP door. With `sessionsOnly` it offers just the `cli_*` tools, for an orchestrator. */
export async function serveMcp({ sessionsOnly }: { sessionsOnly: boolean }): Promise<void> {
  const server = new Server(
    { name: 'legate', version: BUILD.version },
    {
      capabilities: { tools: {}, prompts: {} },
      instructions: sessionsOnly ? ORCHESTRATOR_INSTRUCTIONS : INSTRUCTIONS,
      jsonSchemaValidator: CHECKED_BY_ASKER,
    },
  );
  const client = new Client();
  const offered = TOOL_NAMES.filter((name) => !sessionsOnly || name.startsWith('cli_'));
  const door = { client, offered, asker: new UserAsker(server, client) };

  server.setRequestHandler(ListToolsRequestSchema, () => ({
    tools: listTools().filter((tool) => offered.some((name) => name === tool.name)),
  }));
  server.setRequestHandler(CallToolRequestSchema, ({ params }, extra) => callTool(params, extra, door));
  server.setRequestHandler(ListPromptsRequestSchema, () => ({ prompts: listPrompts() }));
  server.setRequestHandler(GetPromptRequestSchema, ({ params }) => getPrompt(params.name, params.arguments));
  // The work is the daemon's, and goes on. Answers that are already on their way still get written.
  server.onclose = () => setTimeout(() => process.exit(0), 1000).unref();
  await server.connect(new StdioTransport());
}

async function callTool(
  params: CallToolRequest['params'],
  extra: Extra,
  { client, asker, offered }: Door,
): Promise<CallToolResult> {
  const { signal } = extra;
  const progress = sendProgress(extra);
  try {
    const name = offered.find((known) => known === params.name);
    if (!name)
      throw new LegateError(
        'invalid',
        `Unknown tool "${oneLine(params.name, 40)}". Did you mean "${nearest(params.name, offered)}"?`,
      );
    // The daemon does the same, but the wait below has to read them too.
    const coerced = coerce(OPERATIONS[name].input, params.arguments);
    const input = isFields(coerced) ? coerced : {};
    const first = await client.callUnchecked(name, input, signal);
    const seconds =
      typeof input.wait_seconds === 'number'
        ? input.wait_seconds
        : input.mode === 'sync'
          ? LIMITS.maxWaitSeconds
          : LIMITS.waitSeconds;
    const isAsked = typeof input.ask_user === 'boolean' ? input.ask_user : undefined;
    const result = await asker.settle(first, { isAsked, deadline: progress.startedAt + seconds * 1000, signal });
    return { content: [{ type: 'text', text: JSON.stringify(result) }], structuredContent: { ...result } };
  } catch (error) {
    // Codex does not show the model isError, so the text has to say it.
    return { isError: true, content: [{ type: 'text', text: `Error: ${refusalOf(error).message}` }] };
  } finally {
    progress.stop();
  }
}

/** Hosts that ask for progress give a call more time each time they get some. */
function sendProgress({ _meta, sendNotification }: Extra) {
  const startedAt = performance.now();
  const progressToken = _meta?.progressToken;
  if (progressToken === undefined) return { startedAt, stop() {} };
  const timer = setInterval(() => {
    const progress = Math.round((performance.now() - startedAt) / 1000);
    const params = { progressToken, progress, message: `Waiting, ${progress} s so far` };
    sendNotification({ method: 'notifications/progress', params }).catch(() => {});
  }, LIMITS.progressSeconds * 1000);
  return { startedAt, stop: () => clearInterval(timer) };
}
