import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import type { RequestHandlerExtra } from '@modelcontextprotocol/sdk/shared/protocol.js';
import {
  ErrorCode,
  GetPromptRequestParamsSchema,
  type JSONRPCRequest,
  McpError,
  type Result,
  type ServerNotification,
  type ServerRequest,
} from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { Client } from '../client/client.ts';
import { LIMITS } from '../core/limits.ts';
import { TOOL_NAMES } from '../operations/contract/index.ts';
import { CHECKED_BY_ASKER, UserAsker } from './ask-user.ts';
import { callParams, callTool, type Door } from './call-tool.ts';
import { HostTasks } from './host-tasks.ts';
import { INSTRUCTIONS, ORCHESTRATOR_INSTRUCTIONS } from './instructions.ts';
import { getPrompt, listPrompts } from './prompts.ts';
import {
  asModern,
  CACHING,
  MODERN_VERSION,
  type Peer,
  paramsAs,
  peerOf,
  requireTasks,
  SERVER_INFO,
  TASKS_EXTENSION,
} from './protocol.ts';
import { StdioTransport } from './stdio.ts';
import { listTools } from './tools.ts';
import { CodexWaker } from './wake-codex.ts';

type Extra = RequestHandlerExtra<ServerRequest, ServerNotification>;

const CAPABILITIES = { tools: {}, prompts: {} };

const taskParams = z.object({ taskId: z.string() });
const updateParams = taskParams.extend({ inputResponses: z.record(z.string(), z.unknown()) });

/** The MCP door. With `sessionsOnly` it offers just the `cli_*` tools, for an orchestrator. */
export async function serveMcp({ sessionsOnly }: { sessionsOnly: boolean }): Promise<void> {
  const instructions = sessionsOnly ? ORCHESTRATOR_INSTRUCTIONS : INSTRUCTIONS;
  const server = new Server(SERVER_INFO, {
    capabilities: CAPABILITIES,
    instructions,
    jsonSchemaValidator: CHECKED_BY_ASKER,
  });
  const client = new Client();
  const asker = new UserAsker(server, client);
  const door: Door = {
    client,
    asker,
    instructions,
    hostTasks: new HostTasks(client, asker),
    waker: new CodexWaker(client),
    offered: TOOL_NAMES.filter((name) => !sessionsOnly || name.startsWith('cli_')),
    isForChild: sessionsOnly || process.env.LEGATE_SESSION !== undefined,
  };

  // Not `setRequestHandler`, which would hold each result to the shapes of 2025.
  server.fallbackRequestHandler = async (request, extra) => {
    const peer = peerOf(request.params?._meta, server);
    return peer.isModern
      ? asModern(await answerModern(request, peer, extra, door))
      : answer(request, peer, extra, door);
  };
  // The work is the daemon's, and goes on. Answers that are already on their way still get written.
  server.onclose = () => setTimeout(() => process.exit(0), 1000).unref();
  await server.connect(new StdioTransport());
}

/** What every version of MCP has. */
async function answer({ method, params }: JSONRPCRequest, peer: Peer, extra: Extra, door: Door): Promise<Result> {
  switch (method) {
    case 'tools/list':
      return { tools: listTools().filter((tool) => door.offered.some((name) => name === tool.name)) };
    case 'tools/call':
      return withProgress(door.waker.during(callTool(paramsAs(callParams, params), peer, extra.signal, door)), extra);
    case 'prompts/list':
      return { prompts: listPrompts() };
    case 'prompts/get': {
      const { name, arguments: given } = paramsAs(GetPromptRequestParamsSchema, params);
      return getPrompt(name, given);
    }
    default:
      throw new McpError(ErrorCode.MethodNotFound, 'Method not found');
  }
}

async function answerModern(request: JSONRPCRequest, peer: Peer, extra: Extra, door: Door): Promise<Result> {
  const { method, params } = request;
  const { hostTasks, instructions } = door;
  switch (method) {
    case 'server/discover': {
      const capabilities = { ...CAPABILITIES, extensions: { [TASKS_EXTENSION]: {} } };
      return { supportedVersions: [MODERN_VERSION], capabilities, instructions, ...CACHING };
    }
    case 'tools/list':
    case 'prompts/list':
      return { ...(await answer(request, peer, extra, door)), ...CACHING };
    case 'tasks/get':
      requireTasks(peer);
      return hostTasks.get(paramsAs(taskParams, params).taskId, peer);
    case 'tasks/update': {
      requireTasks(peer);
      const { taskId, inputResponses } = paramsAs(updateParams, params);
      return hostTasks.update(taskId, inputResponses, peer);
    }
    case 'tasks/cancel':
      requireTasks(peer);
      return hostTasks.cancel(paramsAs(taskParams, params).taskId);
    default:
      return answer(request, peer, extra, door);
  }
}

/** Hosts that ask for progress give a call more time each time they get some. */
function withProgress(call: Promise<Result>, { _meta, sendNotification }: Extra): Promise<Result> {
  const progressToken = _meta?.progressToken;
  if (progressToken === undefined) return call;
  const startedAt = performance.now();
  const timer = setInterval(() => {
    const progress = Math.round((performance.now() - startedAt) / 1000);
    const params = { progressToken, progress, message: `Waiting, ${progress} s so far` };
    sendNotification({ method: 'notifications/progress', params }).catch(() => {});
  }, LIMITS.progressSeconds * 1000);
  return call.finally(() => clearInterval(timer));
}
