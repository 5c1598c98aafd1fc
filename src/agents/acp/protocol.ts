import { z } from 'zod';

// The SDK checks what an agent sends unasked. These are the results, and the fields that it leaves open.

export const Initialized = z.object({
  protocolVersion: z.number(),
  agentCapabilities: z.object({ loadSession: z.boolean().nullish() }).nullish(),
});

export const OpenedSession = z.object({
  sessionId: z.string(),
  modes: z.object({ currentModeId: z.string(), availableModes: z.array(z.object({ id: z.string() })) }).nullish(),
  models: z.object({ currentModelId: z.string() }).nullish(),
  configOptions: z
    .array(z.object({ id: z.string(), category: z.string().nullish(), currentValue: z.unknown() }))
    .nullish(),
});
export type OpenedSession = z.infer<typeof OpenedSession>;

const count = z.number().nonnegative().catch(0);

const Usage = z.object({ inputTokens: count, outputTokens: count, cachedReadTokens: count, thoughtTokens: count });
export type Usage = z.infer<typeof Usage>;

export const PromptResult = z.object({ stopReason: z.string(), usage: Usage.optional().catch(undefined) });

const text = z.string().optional().catch(undefined);

export const RawInput = z
  .object({
    command: z
      .union([z.string(), z.array(z.string())])
      .optional()
      .catch(undefined),
    cwd: text,
    path: text,
    url: text,
    diff: text,
    workdir: text,
    query: text,
    server: text,
    description: text,
  })
  .catch({});

/** The value of the session's option with this id or category. */
export function optionOf({ configOptions }: OpenedSession, name: string): string | undefined {
  const value = configOptions?.find(({ id, category }) => id === name || category === name)?.currentValue;
  return value === undefined ? undefined : String(value);
}
