import { z } from 'zod';
import { commandText, durationSeconds, flag } from '../../core/argument-types.ts';
import { messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { childArguments } from '../../sessions/arguments.ts';
import { queueArguments } from '../arguments.ts';

const variables = z.record(z.string(), z.string().max(LIMITS.commandBytes)).superRefine((env, context) => {
  for (const [name, value] of Object.entries(env)) {
    if (!/^[A-Za-z_]\w*$/.test(name)) {
      // Not the name in full: a pair that was split wrongly has its value there.
      const shown = /^[\w .-]{0,40}/.exec(name)?.[0];
      context.addIssue(`has the invalid name "${shown}". Use letters, digits and _, and no digit first.`);
    } else if (value.includes('\0')) context.addIssue(`holds a NUL character in ${name}. Take it out.`);
  }
});

const pattern = z
  .string()
  .min(1)
  .max(1000)
  .superRefine((source, context) => {
    try {
      new RegExp(source);
    } catch (error) {
      context.addIssue(`is not a regular expression (${messageOf(error)}). Put \\ before special characters.`);
    }
  });

export const outputWaitArguments = z.strictObject({
  wait_for: pattern
    .optional()
    .describe("Regex: return once a command's output matches")
    .register(flag, { value: 'regex' }),
  quiet_seconds: durationSeconds
    .optional()
    .describe('Or once it is silent this long')
    .register(flag, { name: '--quiet-for' }),
});

export const commandArguments = z.strictObject({
  command: commandText,
  cwd: childArguments.shape.cwd,
  project: childArguments.shape.project,
  env: variables.optional().register(flag, { name: '-e, --env', help: 'A variable' }),
  tty: z.boolean().optional().register(flag, { help: 'Give it a terminal for its output too' }),
  timeout_seconds: durationSeconds
    .optional()
    .describe(`Default ${LIMITS.commandSeconds}`)
    .register(flag, { name: '--timeout', help: 'End it after this long' }),
  ...queueArguments.shape,
});

export type CommandArguments = z.output<typeof commandArguments>;
export type OutputWait = z.output<typeof outputWaitArguments>;
