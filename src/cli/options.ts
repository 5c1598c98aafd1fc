import { type Command, InvalidArgumentError } from 'commander';

export function toNumber(text: string): number {
  const number = Number(text);
  if (text.trim() === '' || !Number.isFinite(number)) throw new InvalidArgumentError('Give a number.');
  return number;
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
