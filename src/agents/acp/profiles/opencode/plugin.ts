import { z } from 'zod';
import { parseJson } from '../../../json-lines.ts';

/** OpenCode asks only about lines in which it finds a command name, so `> file` would run unasked without this. */
export const NO_OP = 'true\n';

const MARK = 'legate-report ';

/** Runs inside OpenCode. It makes every command ask, and reports on stderr what OpenCode keeps from an ACP client. */
export const PLUGIN = `
const report = (fields) => console.error('\\n${MARK}' + JSON.stringify(fields));

// A retry's event does not say which status caused it.
let lastStatus;
globalThis.fetch = new Proxy(globalThis.fetch, {
  async apply(fetch, self, args) {
    lastStatus = undefined;
    const response = await Reflect.apply(fetch, self, args);
    if (!response.ok) lastStatus = response.status;
    return response;
  },
});

export const Legate = async () => ({
  config: async ({ agent, model, shell }) => report({ type: 'ready', permission: agent?.legate?.permission, model, shell }),
  'tool.execute.before': async ({ tool }, { args }) => {
    if (tool === 'bash') args.command = ${JSON.stringify(NO_OP)} + args.command;
  },
  'shell.env': async (_, { env }) => {
    env.OPENCODE_SERVER_PASSWORD = '';
  },
  event: async ({ event: { type, properties: { part, status, error } = {} } }) => {
    if (part?.type === 'step-finish') report({ type: 'step', tokens: part.tokens, cost: part.cost });
    if (status?.type === 'retry') report({ ...status, status: lastStatus, message: status.message.slice(0, 600) });
    if (type === 'session.error' && error?.data?.statusCode) {
      report({ type: 'error', status: error.data.statusCode, message: error.data.message.slice(0, 600) });
    }
  },
});
`;

const PluginReport = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('ready'),
    permission: z.unknown().optional(),
    model: z.string().optional(),
    shell: z.string().optional(),
  }),
  z.object({
    type: z.literal('step'),
    cost: z.number(),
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
  z.object({ type: z.literal('error'), status: z.number(), message: z.string() }),
]);
export type PluginReport = z.infer<typeof PluginReport>;

export function reportIn(line: string): PluginReport | undefined {
  return line.startsWith(MARK) ? PluginReport.safeParse(parseJson(line.slice(MARK.length))).data : undefined;
}
