import { z } from 'zod';

export const EFFORTS = ['none', 'minimal', 'low', 'medium', 'high', 'xhigh', 'max', 'ultra'] as const;

/** A setting with a wrong value counts as absent, so that a repository cannot keep Codex from starting. */
const maybe = <Schema extends z.ZodType>(schema: Schema) => schema.optional().catch(undefined);
const Switch = maybe(z.object({ enabled: z.boolean() }));

/** These shape the model's answers and run nothing, so a repository or a sub-agent's role may set them. */
export const ModelSettings = z.object({
  model: maybe(z.string().min(1)),
  model_reasoning_effort: maybe(z.enum(EFFORTS)),
  model_reasoning_summary: maybe(z.enum(['auto', 'concise', 'detailed', 'none'])),
  model_verbosity: maybe(z.enum(['low', 'medium', 'high'])),
  model_context_window: maybe(z.int().positive()),
  model_auto_compact_token_limit: maybe(z.int().positive()),
  compact_prompt: maybe(z.string()),
  tools: maybe(z.object({ update_plan: Switch })),
});

/** What Legate acts on itself, from the user's settings and from the repository's. */
export const SharedSettings = z.object({
  developer_instructions: maybe(z.string()),
  project_doc_fallback_filenames: maybe(z.array(z.string())),
  project_doc_max_bytes: maybe(z.int().nonnegative()),
  web_search: maybe(z.string()),
  features: maybe(z.record(z.string(), z.unknown())),
  agents: maybe(z.record(z.string(), z.unknown())),
});

export const ProjectSettings = z.object({
  ...ModelSettings.shape,
  ...SharedSettings.shape,
  model_instructions_file: maybe(z.string()),
});
