import { dirname, resolve } from 'node:path';
import type { Command, ParsedScript, Word, WordPart } from 'unbash';
import { isKnown } from './words.ts';

export interface Shell {
  cwd: string;
  variables: Map<string, string>;
  /** `$0`, `$1` and so on. */
  positionals: string[];
}

const LONGEST_VALUE = 10_000;

export function wordsOf({ name, args }: Command, shell: Shell): string[] {
  return [...(name ? [name] : []), ...args].flatMap((word) =>
    word.type === 'Word' ? fieldsOf(word, shell) : word.text,
  );
}

/** The arguments that a word becomes. */
export function fieldsOf(word: Word, shell: Shell): string[] {
  if (/^"?\$(@|\*|\{@\})"?$/.test(word.text)) return shell.positionals.slice(1);
  const text = textOf(word, shell);
  const isSplit = word.text.startsWith('$') && isKnown(text);
  return isSplit ? text.split(/\s+/).filter(Boolean) : [text];
}

export function textOf(word: Word, shell: Shell): string {
  const text = word.parts?.map((part) => partText(part, shell)).join('') ?? word.value;
  return text.length > LONGEST_VALUE ? word.value : text;
}

function partText(part: WordPart, shell: Shell): string {
  switch (part.type) {
    case 'Literal':
    case 'SingleQuoted':
    case 'AnsiCQuoted':
      return part.value;
    case 'DoubleQuoted':
      return part.parts.map((each) => partText(each, shell)).join('');
    case 'SimpleExpansion':
      return variable(part.text.slice(1), shell) ?? part.text;
    case 'ParameterExpansion': {
      const { operation, parameter, prefix } = part;
      const value = prefix ? undefined : variable(parameter, shell);
      if (operation?.type === 'Default' && /[-=]/.test(operation.operator))
        return value || textOf(operation.operand, shell);
      if (value !== undefined && part.text.endsWith('%/*}')) return dirname(value);
      return operation ? part.text : (value ?? part.text);
    }
    case 'CommandExpansion':
      return folderPrintedBy(part.script, shell) ?? part.text;
    default:
      return part.text;
  }
}

function variable(name: string, { cwd, variables, positionals }: Shell): string | undefined {
  if (name === 'PWD') return cwd;
  if (name === 'BASH_SOURCE') return positionals[0];
  return /^\d$/.test(name) ? positionals[Number(name)] : variables.get(name);
}

/** The ways in which a script finds its own folder, such as `$(cd "$(dirname "$0")/.." && pwd)`. */
function folderPrintedBy(script: ParsedScript | undefined, shell: Shell): string | undefined {
  let { cwd } = shell;
  for (const node of script?.commands.flatMap(({ command }) =>
    command.type === 'AndOr' ? command.commands : command,
  ) ?? []) {
    if (node.type !== 'Command') return undefined;
    const [program, path = ''] = wordsOf(node, { ...shell, cwd }).filter((word) => !word.startsWith('-'));
    if (!isKnown(path)) return undefined;
    if (program === 'pwd') return cwd;
    if (program === 'dirname') return dirname(path);
    if (program === 'realpath' || program === 'readlink') return resolve(cwd, path);
    if (program !== 'cd') return undefined;
    cwd = resolve(cwd, path);
  }
  return undefined;
}
