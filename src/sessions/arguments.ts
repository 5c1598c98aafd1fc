import { z } from 'zod';
import { PERMISSION_MODES } from '../core/action.ts';
import { LIMITS } from '../core/limits.ts';
import { byteLength } from '../core/text.ts';

export function boundedText(maxBytes: number) {
  const limit = maxBytes >= 2 ** 20 ? `${maxBytes / 2 ** 20} MB` : `${maxBytes / 1024} KB`;
  return z
    .string()
    .refine((text) => /\S/.test(text), { error: 'is empty. Give it some text.' })
    .refine((text) => byteLength(text) <= maxBytes, {
      error: `is over the limit of ${limit}. Put the bulk in a file and name the file.`,
    });
}

export const promptText = boundedText(LIMITS.promptBytes);
export const commandText = boundedText(LIMITS.commandBytes).refine((text) => !text.includes('\0'), {
  error: 'holds a NUL character. Take it out.',
});
export const shortText = z.string().min(1).max(200);
export const pathText = z.string().min(1).max(4096);
export const durationSeconds = z.number().positive().max(LIMITS.maxTimeoutSeconds);

const rules = z.array(z.string().min(1).max(1000)).max(200);

/** The arguments that sessions and agent tasks have in common. */
export const childArguments = z.strictObject({
  cwd: pathText.optional().describe("Default: the server's folder"),
  project: shortText.optional().describe('A configured project, in place of cwd'),
  agent: shortText
    .optional()
    .describe('claude, codex, gemini, opencode, copilot or a configured one. Default: first installed'),
  model: shortText
    .regex(/^\w[\w.:/@[\]+= -]*$/, { error: 'is not a model name. Pass one such as "sonnet".' })
    .optional(),
  permission_mode: z.enum(PERMISSION_MODES).optional(),
  allowed_tools: rules.optional().describe('Rules such as Bash(npm test *)'),
  disallowed_tools: rules.optional(),
  protect: rules.optional().describe('Globs of files that must not change'),
  worktree: z.boolean().optional().describe('Work in a git worktree of its own'),
  ask_user: z.boolean().optional().describe('Put held actions to the user, if the host can'),
  max_budget_usd: z.number().positive().optional(),
  timeout_seconds: durationSeconds.optional(),
});

export type ChildArguments = z.output<typeof childArguments>;
