import { z } from 'zod';
import { parseJson } from '../../../json-lines.ts';
import { PERMISSIONS } from './plugin-permissions.ts';
import { SUB_AGENTS } from './plugin-sub-agents.ts';

/** OpenCode asks only about lines in which it finds a command name, so `> file` would run unasked without this. */
export const NO_OP = 'true\n';

/** Names the file that holds what the plugin needs for this session, until the start is over. */
export const SETTINGS_VARIABLE = 'LEGATE_OPENCODE_SETTINGS';

const MARK = 'legate-ready ';

/** Runs inside OpenCode. It makes every command ask, and reports what OpenCode keeps from an ACP client. */
export const PLUGIN = String.raw`
import { readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

const settings = JSON.parse(readFileSync(process.env.${SETTINGS_VARIABLE}, 'utf8'));
const write = (message) => process.stdout.write(JSON.stringify({ jsonrpc: '2.0', ...message }) + '\n');
// On the protocol's own stream, a report cannot be overtaken by the end of the turn.
const report = (legate) =>
  write({ method: 'session/update', params: { sessionId: '', update: { sessionUpdate: 'session_info_update', _meta: { legate } } } });
${PERMISSIONS}
${SUB_AGENTS}

// A retry's event does not say which status caused it.
let lastStatus;
globalThis.fetch = new Proxy(globalThis.fetch, {
  async apply(fetch, self, args) {
    const response = await Reflect.apply(fetch, self, args).catch((error) => {
      lastStatus = undefined;
      throw error;
    });
    if (!response.ok) lastStatus = response.status;
    return response;
  },
});

// A read brings the instruction files of the folders above it, and one may be a link to any file.
function isPlainNote(path) {
  try {
    const real = realpathSync(path);
    return real.startsWith(join(settings.root, '/')) && /\.md$/i.test(real);
  } catch {
    return false;
  }
}

let overflows = 0;

export const Legate = async ({ client }) => ({
  async config(config) {
    const { agent, model, shell, mcp = {} } = config;
    const ready = { permission: agent?.legate?.permission, model, shell, mcpServers: Object.keys(mcp) };
    for (const [name, server] of Object.entries(mcp)) mcp[name] = { ...server, enabled: settings.mcpServers.includes(name) };
    if (settings.project && settings.hasOwnTools) configure(config, settings.project);
    console.error('\n${MARK}' + JSON.stringify(ready));
  },
  'experimental.chat.system.transform': async (_, { system }) => {
    if (settings.project?.notes) system.push([system.pop(), settings.project.notes].join('\n\n'));
  },
  'tool.execute.before': async (call, { args }) => {
    if (call.tool === 'bash') args.command = ${JSON.stringify(NO_OP)} + args.command;
    if (call.tool === 'task') checkTask(call, args);
    relayCall(call, args);
    overflows = 0;
  },
  'tool.execute.after': async ({ tool }, result) => {
    if (tool !== 'read' || (result.metadata?.loaded ?? []).every(isPlainNote)) return;
    result.output = result.output.split('<system-reminder>\nInstructions from: ')[0];
  },
  'shell.env': async (_, { env }) => {
    env.OPENCODE_SERVER_PASSWORD = '';
  },
  event: async ({ event: { type, properties = {} } }) => {
    const { part, status, error, sessionID = part?.sessionID } = properties;
    const isSubAgent = parents.has(sessionID);
    if (part?.type === 'step-finish') {
      report({ type: 'step', tokens: part.tokens, cost: part.cost, isCut: part.reason === 'length' && !isSubAgent });
    }
    if (status?.type === 'retry') report({ ...status, status: lastStatus, message: status.message.slice(0, 600) });
    if (type === 'session.error' && error?.data?.statusCode && !isSubAgent) {
      report({ type: 'error', status: error.data.statusCode, message: error.data.message.slice(0, 600) });
    }
    if (status?.type === 'idle' && !isSubAgent) overflows = 0;
    // It sums up the conversation and tries again without end, even if one message is too long by itself.
    if (error?.name === 'ContextOverflowError' && ++overflows > 2) report({ type: 'full', message: error.data.message.slice(0, 600) });
    if (type === 'message.part.delta' && isSubAgent) report();
    await relayEvent(client, type, properties);
  },
});
`;

/** What the plugin found in the config, before it changed anything. */
const Ready = z.object({
  permission: z.unknown().optional(),
  model: z.string().optional(),
  shell: z.string().optional(),
  mcpServers: z.array(z.string()),
});
export type Ready = z.infer<typeof Ready>;

export const PluginReport = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('step'),
    cost: z.number(),
    isCut: z.boolean(),
    tokens: z.object({
      input: z.number(),
      output: z.number(),
      reasoning: z.number(),
      cache: z.object({ read: z.number(), write: z.number() }),
    }),
  }),
  z.object({
    type: z.literal('retry'),
    attempt: z.number(),
    status: z.number().optional(),
    message: z.string(),
    next: z.number(),
  }),
  z.object({ type: z.literal('full'), message: z.string() }),
  z.object({ type: z.literal('error'), status: z.number(), message: z.string() }),
]);
export type PluginReport = z.infer<typeof PluginReport>;

export function readyIn(line: string): Ready | undefined {
  return line.startsWith(MARK) ? Ready.safeParse(parseJson(line.slice(MARK.length))).data : undefined;
}
