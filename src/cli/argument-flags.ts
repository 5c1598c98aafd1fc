import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { z } from 'zod';
import { flag } from '../core/argument-types.ts';
import { unwrapped } from '../core/coerce.ts';
import { LegateError, messageOf } from '../core/errors.ts';
import { childArguments } from '../sessions/arguments.ts';
import { flowOwnArguments, taskArguments } from '../tasks/arguments.ts';
import { commandArguments, outputWaitArguments } from '../tasks/command/arguments.ts';
import { pilotArguments } from '../tasks/pilot/arguments.ts';
import { ArgumentFlag, collect, type StartCommand, toNumber } from './options.ts';

const taskFlags = taskArguments
  .omit({ prompt: true })
  .extend(flowOwnArguments.omit({ prompt: true, steps: true }).shape).shape;

/** Each command's arguments, but for those that it takes as words. */
const ARGUMENTS: Record<StartCommand, Record<string, z.ZodType>> = {
  run: taskFlags,
  create: taskFlags,
  validate: taskFlags,
  delegate: childArguments.shape,
  exec: { ...commandArguments.omit({ command: true }).shape, ...outputWaitArguments.shape },
  pilot: pilotArguments.shape,
};

export function addArgumentFlags(command: Command, name: StartCommand): void {
  for (const [argument, schema] of Object.entries(ARGUMENTS[name])) {
    for (const option of flagsFor(argument, schema)) command.addOption(option);
  }
}

function flagsFor(argument: string, schema: z.ZodType): ArgumentFlag[] {
  const note = flag.get(schema) ?? {};
  const name = note.name ?? `--${argument.replaceAll('_', '-')}`;
  const type = unwrapped(schema);
  const make = (usage: string, more?: string) =>
    new ArgumentFlag(argument, usage, [note.help, schema.description, more].filter(Boolean).join('. '));
  const taking = (value: string, more?: string) => make(`${name} <${note.value ?? value}>`, more);

  if (type instanceof z.ZodBoolean) {
    // Both forms, so that a flag can overrule a file. The help shows the one that changes the default.
    const [, onByDefault] = /^(.*)\. Default true$/.exec(schema.description ?? '') ?? [];
    const isOn = onByDefault !== undefined;
    const off = new ArgumentFlag(argument, name.replace('--', '--no-'), `Turn off: ${onByDefault ?? name}`);
    return [make(name).hideHelp(isOn), off.hideHelp(!isOn)];
  }
  if (type instanceof z.ZodNumber) return [taking(/_(seconds|usd)$/.exec(argument)?.[1] ?? 'n').argParser(toNumber)];
  if (type instanceof z.ZodEnum) return [taking('choice', `One of ${type.options.join(', ')}`)];
  if (note.isJson) return [taking('json').argParser((text) => readJson(text, name))];
  if (type instanceof z.ZodRecord) {
    const add = (pair: string, earlier?: object) => ({ ...earlier, ...splitPair(pair, argument) });
    return [taking('KEY=VALUE', 'Repeatable').argParser(add)];
  }
  return [takesList(type) ? taking('text', 'Repeatable').argParser(collect) : taking('text')];
}

function readJson(text: string, flagName: string): unknown {
  try {
    return JSON.parse(/^\s*[[{]/.test(text) ? text : readFileSync(text, 'utf8'));
  } catch (error) {
    throw new LegateError('invalid', `${flagName} takes JSON, or a file that holds it: ${messageOf(error)}`);
  }
}

function takesList(type: z.core.$ZodType): boolean {
  return type instanceof z.ZodArray || (type instanceof z.ZodUnion && type.options.some(takesList));
}

/** The parser's own error would repeat the value, which may be a secret. */
function splitPair(pair: string, argument: string): Record<string, string> {
  const split = pair.indexOf('=');
  if (split > 0) return { [pair.slice(0, split)]: pair.slice(split + 1) };
  throw new LegateError('invalid', `--${argument} takes KEY=VALUE, such as --${argument} PORT=8080.`);
}
