import { z } from 'zod';
import { PERMISSION_MODES } from '../core/action.ts';
import { boundedText, durationSeconds, flag } from '../core/argument-types.ts';
import { LIMITS } from '../core/limits.ts';

export const promptText = boundedText(LIMITS.promptBytes);
export const shortText = z.string().min(1).max(200);
const pathText = z.string().min(1).max(4096);

const rules = z.array(z.string().min(1).max(1000)).max(200);

/** The arguments that sessions and agent tasks have in common. */
export const childArguments = z.strictObject({
  cwd: pathText.optional().describe('Default: current folder').register(flag, { value: 'folder' }),
  project: shortText.optional().describe('A configured project, in place of cwd').register(flag, { value: 'name' }),
  agent: shortText
    .optional()
    .describe('claude, codex, gemini, opencode, copilot or a configured one. Default: first installed')
    .register(flag, { value: 'name' }),
  model: shortText
    .regex(/^\w[\w.:/@[\]+= -]*$/, { error: 'is not a model name. Pass one such as "sonnet".' })
    .optional()
    .register(flag, { value: 'name', help: "Default: the agent's own" }),
  effort: shortText.optional().describe('Such as high').register(flag, { value: 'level', help: 'Reasoning effort' }),
  mcp_servers: z
    .array(shortText)
    .max(50)
    .optional()
    .describe("The user's servers that it gets")
    .register(flag, { name: '--mcp-server', value: 'name' }),
  permission_mode: z.enum(PERMISSION_MODES).optional(),
  allowed_tools: rules.optional().describe('Rules such as Bash(npm test *)').register(flag, { value: 'rule' }),
  disallowed_tools: rules.optional().register(flag, { value: 'rule', help: 'Rules for what is always rejected' }),
  protect: rules.optional().describe('Globs of files that must not change').register(flag, { value: 'glob' }),
  worktree: z.boolean().optional().describe('Work in a git worktree of its own'),
  sandbox: z.boolean().optional().describe('Confine its commands'),
  ask_user: z.boolean().optional().describe('Put held actions to the user, if the host can'),
  max_budget_usd: z.number().positive().optional().register(flag, { help: 'Stop at this cost' }),
  timeout_seconds: durationSeconds
    .optional()
    .register(flag, { name: '--timeout', help: `For one turn. Default ${LIMITS.turnSeconds}` }),
});

export type ChildArguments = z.output<typeof childArguments>;
