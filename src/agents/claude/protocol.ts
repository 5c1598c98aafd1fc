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

export const HookCall = z.object({
  subtype: z.literal('hook_callback'),
  input: z.object({ cwd: z.string(), tool_use_id: z.string() }),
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

const TurnStart = z.object({
  subtype: z.literal('init'),
  type: z.literal('system'),
  mcp_servers: z.array(z.object({ name: z.string(), status: z.string() })).catch([]),
});

const ToolResults = z.object({
  type: z.literal('user'),
  message: Body,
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
  z.object({ type: z.literal('assistant'), message: Body, error: z.string().nullish() }),
  z.object({ type: z.literal('command_lifecycle'), command_uuid: z.string(), state: z.string() }),
  z.object({
    type: z.literal('rate_limit_event'),
    rate_limit_info: z.object({ status: z.string(), resetsAt: z.number().optional() }),
  }),
  z.discriminatedUnion('subtype', [Retry, TurnStart]),
  ToolResults,
  Result,
]);
export type Message = z.infer<typeof Message>;

/** Skipping one of these would leave a turn waiting for ever. */
export const VitalMessage = z.object({ type: z.enum(['result', 'control_request', 'control_response']) });

export const Initialized = z.object({
  account: z.object({ tokenSource: z.string().optional(), apiKeySource: z.string().optional() }).catch({}),
  current_permission_mode: z.string().optional(),
  hooks_applied: z.boolean().optional(),
});
export type Initialized = z.infer<typeof Initialized>;

export const Settings = z.object({
  effective: z.object({
    permissions: z.object({ ask: z.array(z.string()).optional() }).optional(),
    disableAllHooks: z.boolean().optional(),
  }),
  applied: z.object({ model: z.string().optional() }).catch({}),
});
export type Settings = z.infer<typeof Settings>;

export const UsageReport = z.object({
  session: z.object({ model_usage: ModelUsage }),
  rate_limits_available: z.boolean().optional(),
});
