import { type Command, InvalidArgumentError, Option } from 'commander';

/** The commands whose flags are made from a schema, by `argument-flags.ts`. */
export const START_COMMANDS = ['run', 'create', 'validate', 'delegate', 'exec', 'pilot'] as const;

export type StartCommand = (typeof START_COMMANDS)[number];

/** A flag that sets an argument of a tool. */
export class ArgumentFlag extends Option {
  constructor(
    readonly argument: string,
    usage: string,
    help: string,
  ) {
    super(usage, help);
  }
}

export function argumentFlagsOf(command: Command): ArgumentFlag[] {
  return command.options.filter((option) => option instanceof ArgumentFlag);
}

/** The arguments that the given flags set. */
export function argumentsOf(command: Command): Record<string, unknown> {
  const values = argumentFlagsOf(command).map((flag) => [flag.argument, command.getOptionValue(flag.attributeName())]);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined));
}

export function toNumber(text: string): number {
  const number = Number(text);
  if (text.trim() === '' || !Number.isFinite(number)) throw new InvalidArgumentError('Give a number.');
  return number;
}

export function toSeconds(text: string): number {
  const seconds = toNumber(text);
  if (seconds < 0) throw new InvalidArgumentError('Give 0 or more seconds.');
  return seconds;
}

export function toCount(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Give a whole number, 0 or more.');
  return Number(text);
}

/** For an option that can be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** A command with `--json`, and examples in its help. */
export function addCommand(parent: Command, usage: string, description: string, ...examples: string[]): Command {
  return withExamples(parent.command(usage).description(description).option('--json', 'print JSON'), examples);
}

export function withExamples(command: Command, examples: string[]): Command {
  const listed = examples.map((example) => `  legate ${example}`).join('\n');
  return examples.length > 0 ? command.addHelpText('after', `\nExamples:\n${listed}`) : command;
}
