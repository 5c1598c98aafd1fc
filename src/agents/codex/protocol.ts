import { z } from 'zod';
import { SharedSettings } from './settings.ts';

/** The parts of Codex's app-server protocol that Legate reads. `codex app-server generate-ts` prints all of it. */

const text = z.string().nullish();

export const RequestId = z.union([z.number(), z.string()]);
export type RequestId = z.infer<typeof RequestId>;

export const Message = z.object({
  id: RequestId.nullish(),
  method: z.string().optional(),
  params: z.unknown().optional(),
  result: z.unknown().optional(),
  error: z.object({ code: z.number(), message: z.string() }).optional(),
});

export const Initialized = z.object({ codexHome: z.string() });

export const Account = z.object({
  account: z.object({ type: z.string(), email: text, planType: text }).nullish(),
  requiresOpenaiAuth: z.boolean(),
});

export const Capabilities = z.object({ webSearch: z.boolean() });

const Provider = z.object({ env_key: text, env_http_headers: z.record(z.string(), z.string()).nullish() });

const McpServer = z.object({
  command: text,
  env_vars: z.array(z.unknown()).nullish(),
  tools: z.record(z.string(), z.unknown()).nullish(),
});
export type McpServer = z.infer<typeof McpServer>;

export const Settings = z.object({
  config: SharedSettings.extend({
    cli_auth_credentials_store: text,
    model_provider: text,
    model_providers: z.record(z.string(), Provider).nullish(),
    mcp_servers: z.record(z.string(), McpServer).nullish(),
    projects: z.record(z.string(), z.unknown()).nullish(),
    shell_environment_policy: z.object({ set: z.object({ BASH_ENV: text }).nullish() }).nullish(),
  }),
  layers: z.array(z.object({ name: z.object({ type: z.string(), file: text }) })),
});
export type UserConfig = z.infer<typeof Settings>['config'];

export const OpenedThread = z.object({
  thread: z.object({ id: z.string() }),
  model: z.string(),
  approvalPolicy: z.unknown().optional(),
  approvalsReviewer: z.unknown().optional(),
  sandbox: z.object({ type: z.string() }),
});
export type OpenedThread = z.infer<typeof OpenedThread>;

export const TurnError = z.object({
  message: z.string(),
  codexErrorInfo: z.unknown().optional(),
  additionalDetails: text,
});
export type TurnError = z.infer<typeof TurnError>;

export const TurnNotice = z.object({
  turn: z.object({ id: z.string(), status: z.string(), error: TurnError.nullish() }),
});
export type Turn = z.infer<typeof TurnNotice>['turn'];

export const ErrorNotice = z.object({ error: TurnError, willRetry: z.boolean() });

const RateWindow = z.object({ usedPercent: z.number(), resetsAt: z.number().nullish() }).nullish();
export const RateLimitsNotice = z.object({ rateLimits: z.object({ primary: RateWindow, secondary: RateWindow }) });

const Tokens = z.object({ inputTokens: z.number(), cachedInputTokens: z.number(), outputTokens: z.number() });
export type Tokens = z.infer<typeof Tokens>;
export const UsageNotice = z.object({ turnId: text, tokenUsage: z.object({ total: Tokens, last: Tokens }) });

export const RerouteNotice = z.object({ toModel: z.string() });
export const WarningNotice = z.object({ summary: z.string() });
export const ResolvedNotice = z.object({ requestId: RequestId });
export const DeltaNotice = z.object({ itemId: z.string() });
export const ThreadNotice = z.object({ threadId: text });

const Change = z.object({ path: z.string(), kind: z.object({ type: z.string(), move_path: text }), diff: z.string() });
export type Change = z.infer<typeof Change>;

export const ItemNotice = z.object({
  item: z.object({
    type: z.string(),
    id: z.string(),
    status: text,
    text,
    questions: z.array(z.unknown()).nullish(),
    command: text,
    processId: text,
    exitCode: z.number().nullish(),
    aggregatedOutput: text,
    changes: z.array(Change).nullish(),
    server: text,
    tool: text,
    arguments: z.unknown().optional(),
    result: z.unknown().optional(),
    path: text,
    content: z.array(z.object({ type: z.string(), path: text }).catch({ type: 'text' })).nullish(),
    query: text,
    kind: z.unknown().optional(),
    model: text,
    agentThreadId: text,
    receiverThreadIds: z.array(z.string()).nullish(),
  }),
});
export type Item = z.infer<typeof ItemNotice>['item'];

export const ApprovalRequest = z.object({
  threadId: z.string(),
  itemId: z.string(),
  environmentId: text,
  kind: text,
  command: text,
  cwd: text,
  reason: text,
  networkApprovalContext: z.unknown().optional(),
});
export type ApprovalRequest = z.infer<typeof ApprovalRequest>;

export const Elicitation = z.object({
  threadId: z.string(),
  serverName: z.string(),
  _meta: z
    .object({ codex_approval_kind: text, tool_name: text, tool_params: z.unknown().optional() })
    .nullish()
    .catch(null),
});

export const ToolCall = z.object({ threadId: z.string(), tool: z.string(), arguments: z.unknown().optional() });

export const QuestionRequest = z.object({
  threadId: z.string(),
  questions: z.array(
    z.object({
      id: z.string(),
      question: z.string(),
      options: z.array(z.object({ label: z.string(), description: text })).nullish(),
    }),
  ),
});
