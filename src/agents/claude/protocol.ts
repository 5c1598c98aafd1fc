import { z } from 'zod';

/** The parts of Claude Code's stream-json messages that Legate reads. Anything else in them is ignored. */

const ToolInput = z.record(z.string(), z.unknown());

const Block = z.object({
  type: z.string(),
  text: z.string().optional(),
  id: z.string().optional(),
  name: z.string().optional(),
  input: z.unknown().optional(),
  tool_use_id: z.string().optional(),
  is_error: z.boolean().optional(),
  content: z.union([z.string(), z.array(z.object({ text: z.string().optional() }))]).optional(),
});
export type Block = z.infer<typeof Block>;

const Body = z.object({ content: z.array(Block).catch([]) });

const count = z.number().nonnegative().default(0);

/** Running totals, by model. */
const ModelUsage = z.record(
  z.string(),
  z.object({
    inputTokens: count,
    outputTokens: count,
    cacheReadInputTokens: count,
    cacheCreationInputTokens: count,
    costUSD: count,
  }),
);
export type ModelUsage = z.infer<typeof ModelUsage>;

const HookInput = z.object({
  cwd: z.string(),
  agent_id: z.string().optional(),
  tool_use_id: z.string().optional(),
  tool_input: z.unknown().optional(),
});
export type HookInput = z.infer<typeof HookInput>;

export const HookCall = z.object({
  subtype: z.literal('hook_callback'),
  callback_id: z.string().default('gate'),
  input: HookInput,
});

export const ToolRequest = z.object({
  subtype: z.literal('can_use_tool'),
  tool_name: z.string(),
  tool_use_id: z.string(),
  input: ToolInput,
});
export type ToolRequest = z.infer<typeof ToolRequest>;

const Result = z.object({
  type: z.literal('result'),
  subtype: z.string(),
  is_error: z.boolean(),
  result: z.string().nullish(),
  errors: z.array(z.string()).catch([]),
  terminal_reason: z.string().nullish(),
  api_error_status: z.number().nullish(),
  modelUsage: ModelUsage.default({}),
  user_message_uuids: z.array(z.string()).optional(),
  origin: z.object({ kind: z.string() }).optional().catch(undefined),
  structured_output: z.unknown().optional(),
});
export type Result = z.infer<typeof Result>;

const Retry = z.object({
  subtype: z.literal('api_retry'),
  type: z.literal('system'),
  attempt: z.number(),
  retry_delay_ms: z.number(),
  error_status: z.number().nullish(),
  error: z.string().catch(''),
});
export type Retry = z.infer<typeof Retry>;

const System = z.object({ type: z.literal('system') });

const TaskNews = System.extend({
  subtype: z.enum(['task_started', 'task_notification']),
  task_id: z.string(),
  task_type: z.string().optional(),
  tool_use_id: z.string().optional(),
  status: z.string().optional(),
});
export type TaskNews = z.infer<typeof TaskNews>;

const Notice = z.discriminatedUnion('subtype', [
  Retry,
  TaskNews,
  System.extend({
    subtype: z.literal('init'),
    mcp_servers: z.array(z.object({ name: z.string(), status: z.string() })).catch([]),
  }),
  System.extend({ subtype: z.literal('session_state_changed'), state: z.string() }),
  System.extend({
    subtype: z.literal('background_tasks_changed'),
    tasks: z.array(z.object({ task_id: z.string(), task_type: z.string().optional() })),
  }),
  System.extend({ subtype: z.literal('compact_boundary') }),
]);
export type Notice = z.infer<typeof Notice>;

const UsageLimit = z.object({
  status: z.string(),
  rateLimitType: z.string().optional(),
  /** In seconds since 1970. */
  resetsAt: z.number().optional(),
});
export type UsageLimit = z.infer<typeof UsageLimit>;

/** Set on the messages of a sub-agent. */
const parent_tool_use_id = z.string().nullish();

const ToolResults = z.object({
  type: z.literal('user'),
  message: Body,
  parent_tool_use_id,
  tool_result_meta: z
    .array(z.object({ id: z.string(), permission_decision: z.object({ decision: z.string() }).optional() }))
    .catch([]),
});
export type ToolResults = z.infer<typeof ToolResults>;

export const Message = z.discriminatedUnion('type', [
  z.object({ type: z.literal('control_request'), request_id: z.string(), request: z.unknown() }),
  z.object({ type: z.literal('control_cancel_request'), request_id: z.string() }),
  z.object({
    type: z.literal('control_response'),
    response: z.object({ request_id: z.string(), response: z.unknown().optional(), error: z.string().optional() }),
  }),
  z.object({ type: z.literal('assistant'), message: Body, parent_tool_use_id, error: z.string().nullish() }),
  z.object({ type: z.literal('command_lifecycle'), command_uuid: z.string(), state: z.string() }),
  z.object({ type: z.literal('rate_limit_event'), rate_limit_info: UsageLimit }),
  Notice,
  ToolResults,
  Result,
]);
export type Message = z.infer<typeof Message>;

/** Skipping one of these would leave a turn waiting for ever. */
export const VitalMessage = z.object({ type: z.enum(['result', 'control_request', 'control_response']) });

const word = z.string().optional().catch(undefined);

const Account = z.object({
  tokenSource: word,
  apiKeySource: word,
  apiProvider: word,
  email: word,
  organization: word,
  subscriptionType: word,
});
export type Account = z.infer<typeof Account>;

export const Initialized = z.object({
  account: Account.catch({}),
  current_permission_mode: z.string().optional(),
  hooks_applied: z.boolean().optional(),
});
export type Initialized = z.infer<typeof Initialized>;

export const Settings = z.object({
  effective: z.object({
    permissions: z.object({ ask: z.array(z.string()).optional() }).optional(),
    disableAllHooks: z.boolean().optional(),
    env: z.object({ CLAUDE_CODE_SHELL_PREFIX: word }).optional(),
  }),
  applied: z.object({ model: z.string().optional() }).catch({}),
});
export type Settings = z.infer<typeof Settings>;

export const ServersSet = z.object({ errors: z.record(z.string(), z.string()).catch({}) });

export const UsageReport = z.object({
  session: z.object({ model_usage: ModelUsage }),
  rate_limits_available: z.boolean().optional(),
});
