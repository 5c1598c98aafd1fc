import { wordsIn } from '../paths/names.ts';
import type { Access } from '../paths/target.ts';
import type { InSandbox, Why } from '../reasons.ts';
import type { Output, ShellContext, ShellOutcome, State } from '../shell/state.ts';

/** What an operand, or the value of an option, is to the program. */
export type Role =
  | Access
  /** Data that names no file. */
  | 'text'
  /** Anything, given to a tool that may treat any part of it as a path. */
  | 'argument'
  /** The same, given to the project's own code, to which a word like `deploy` may name an action. */
  | 'order'
  /** A git revision or path, whose content is shown. */
  | 'revision'
  /** A glob that picks the files to read. */
  | 'glob'
  /** The folder that the program moves to first. */
  | 'folder'
  /** A target of a task runner, or `NAME=value` for one. */
  | 'task'
  /** The same, where the project may name anything: the name must say that it is local work. */
  | 'target'
  /** A filter of Python's warnings. */
  | 'warnings'
  /** A script in `package.json`. */
  | 'packageScript'
  /** An operand that the program is not known to take. */
  | 'unexpected';

/** `flag` takes no value, `suffix` only one in the same word, and `pair` two words of text. */
type OptionRole = Role | 'flag' | 'suffix' | 'pair';

export interface Option {
  name: string;
  /** Absent for an option that the table does not list. */
  role?: OptionRole;
  why?: Why;
  value?: string;
}

export interface Parsed {
  options: Option[];
  operands: string[];
}

/** The last part is given where the sandbox's answer is not the usual one for the reason. */
export type HeldWords = [RegExp, Why, InSandbox?];

/** What the policy knows of a program or subcommand. Lists of names are written with spaces between them. */
export interface Program {
  hold?: Why;
  deny?: Why;
  /** It runs project code, or changes files that it does not name. */
  runs?: boolean;
  /** No argument can make it do more than print, so it may be given words that are not known. */
  isInert?: boolean;
  /** Arguments that, alone, make it print its version or its help, beside `--version` and `--help`. */
  version?: string;
  options?: Partial<Record<OptionRole, string>>;
  heldOptions?: Partial<Record<Why, string>>;
  /** Any argument that matches is held. */
  heldWords?: HeldWords;
  /** An option that is not listed is held. Always so before `commands` and `rest`, where it could shift the words. */
  isStrict?: boolean;
  /** `-name` is one option, not four. */
  hasWordOptions?: boolean;
  /** By position; the last role repeats. */
  operands?: Role[];
  /** What changes when one of these options is given. Later entries win. */
  when?: Record<string, Program>;
  /** What changes when commands are confined. */
  confined?: Program;
  commands?: ProgramTable;
  /** Stands in when no operand follows the options of a program with `commands` or `rest`. */
  bare?: Program;
  /** Judges the words from the first operand on, which are a command or a script with its arguments. */
  rest?: (call: ProgramCall, parsed: Parsed) => ShellOutcome | undefined;
  /** Judges what the roles cannot say, such as a script in the program's own language. */
  check?: (call: ProgramCall, parsed: Parsed) => void;
  /** Judges all the arguments of a program whose grammar is its own. */
  grammar?: (call: ProgramCall) => ShellOutcome | undefined;
  prints?: (call: ProgramCall, parsed: Parsed) => Output;
}

export type ProgramTable = ReadonlyMap<string, Program>;

export function table(entries: Record<string, Program>): ProgramTable {
  return new Map(Object.entries(entries).flatMap(([names, program]) => wordsIn(names).map((name) => [name, program])));
}

export function has({ options }: Parsed, names: string): boolean {
  const wanted = wordsIn(names);
  return options.some(({ name }) => wanted.includes(name));
}

export function valuesOf({ options }: Parsed, names: string): string[] {
  const wanted = wordsIn(names);
  return options.flatMap(({ name, value }) => (wanted.includes(name) && value !== undefined ? [value] : []));
}

export type WalkSource = (source: string, state: State, setting: ShellContext) => ShellOutcome;

/** One use of a program, with the means to judge the commands that it runs. */
export interface ProgramCall extends ShellContext {
  /** With its subcommands, as in `git stash drop`. */
  name: string;
  args: string[];
  state: State;
  walk: WalkSource;
  /** Judges a command. With `program`, that stands for what the first word names. */
  run(words: string[], state: State, input: Output, program?: Program): ShellOutcome;
  find(name: string): Program | undefined;
}
