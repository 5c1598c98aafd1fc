import { z } from 'zod';
import { LIMITS } from './limits.ts';
import { byteLength } from './text.ts';

interface FlagNote {
  /** Where it is not the argument's name with dashes. */
  name?: string;
  /** What the help calls its value. */
  value?: string;
  /** Goes before the description. Unlike that, it takes no room in a host's context. */
  help?: string;
  /** Its value is JSON, or the name of a file that holds it. */
  isJson?: boolean;
}

/** Every argument is a flag of the CLI. A note is needed only where the schema does not say enough. */
export const flag = z.registry<FlagNote>();

export function boundedText(maxBytes: number) {
  const limit = maxBytes >= 2 ** 20 ? `${maxBytes / 2 ** 20} MB` : `${maxBytes / 1024} KB`;
  return z
    .string()
    .refine((text) => /\S/.test(text), { error: 'is empty. Give it some text.' })
    .refine((text) => byteLength(text) <= maxBytes, {
      error: `is over the limit of ${limit}. Put the bulk in a file and name the file.`,
    });
}

export const commandText = boundedText(LIMITS.commandBytes).refine((text) => !text.includes('\0'), {
  error: 'holds a NUL character. Take it out.',
});
export const durationSeconds = z.number().positive().max(LIMITS.maxTimeoutSeconds);
