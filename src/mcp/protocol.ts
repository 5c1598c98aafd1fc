import type { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { type CallToolResult, ErrorCode, McpError, type Result } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { refusalOf } from '../core/failure.ts';
import { oneLine } from '../core/text.ts';
import { BUILD } from '../system/installation.ts';

// The SDK ends at MCP 2025-11-25. From 2026-07-28 on there is no handshake: each request says who sends it.

export const MODERN_VERSION = '2026-07-28';
export const TASKS_EXTENSION = 'io.modelcontextprotocol/tasks';
export const SERVER_INFO = { name: 'legate', version: BUILD.version };
/** For lists, which change only with a new build. A host that stores them must not outlast an update. */
export const CACHING = { ttlMs: 0, cacheScope: 'private' };

const MISSING_CAPABILITY = -32021;
const UNSUPPORTED_VERSION = -32022;
const VERSION = 'io.modelcontextprotocol/protocolVersion';
const CAPABILITIES = 'io.modelcontextprotocol/clientCapabilities';
const CLIENT = 'io.modelcontextprotocol/clientInfo';

const table = z.record(z.string(), z.unknown());
const envelope = z.object({
  [CAPABILITIES]: z.object({ elicitation: table.optional(), extensions: table.optional() }),
  [CLIENT]: z.object({ name: z.string() }).optional(),
});

/** The host, as one request shows it. */
export interface Peer {
  isModern: boolean;
  name?: string;
  showsForms: boolean;
  offersTasks: boolean;
}

export function peerOf(meta: Record<string, unknown> | undefined, server: Server): Peer {
  const requested = meta?.[VERSION];
  if (requested === undefined) {
    const showsForms = server.getClientCapabilities()?.elicitation?.form !== undefined;
    return { isModern: false, name: server.getClientVersion()?.name, showsForms, offersTasks: false };
  }
  if (requested !== MODERN_VERSION) {
    throw new McpError(UNSUPPORTED_VERSION, 'Unsupported protocol version', { supported: [MODERN_VERSION], requested });
  }
  const { [CAPABILITIES]: offered, [CLIENT]: client } = paramsAs(envelope, meta);
  const { elicitation, extensions } = offered;
  return {
    isModern: true,
    name: client?.name,
    // One that names no mode has forms.
    showsForms: elicitation !== undefined && ('form' in elicitation || !('url' in elicitation)),
    offersTasks: extensions?.[TASKS_EXTENSION] !== undefined,
  };
}

export function paramsAs<Params>(schema: z.ZodType<Params>, params: unknown): Params {
  const { data, error } = schema.safeParse(params);
  if (!error) return data;
  throw new McpError(ErrorCode.InvalidParams, oneLine(z.prettifyError(error), 400));
}

export function requireTasks({ offersTasks }: Peer): void {
  if (offersTasks) return;
  const requiredCapabilities = { extensions: { [TASKS_EXTENSION]: {} } };
  throw new McpError(MISSING_CAPABILITY, 'Missing required client capability', { requiredCapabilities });
}

export function asModern(result: Result): Result {
  return { resultType: 'complete', ...result, _meta: { 'io.modelcontextprotocol/serverInfo': SERVER_INFO } };
}

export function toolResult(reply: object): CallToolResult {
  return { content: [{ type: 'text', text: JSON.stringify(reply) }], structuredContent: { ...reply } };
}

/** Codex does not show the model isError, so the text has to say it. */
export function toolError(error: unknown): CallToolResult {
  return { isError: true, content: [{ type: 'text', text: `Error: ${refusalOf(error).message}` }] };
}
