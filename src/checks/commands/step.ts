import type { ReadFile } from './files.ts';

export interface SimpleCommand {
  /** What the shell has yet to fill in stays as it was written. */
  words: string[];
  cwd: string;
}

/** How a command is reached. */
export interface Route {
  cwd: string;
  /** In a script or a recipe, and not in the check's own text. */
  isInScript: boolean;
  /** It may not run, or its failure may not matter. */
  isOptional: boolean;
  /** In the background, or on a branch that may not be taken: the check need not wait for it. */
  isAside: boolean;
  /** Where its program is looked for. `elsewhere` is a tool's own affair, as with `uv run`. */
  lookup: 'path' | 'node_modules' | 'elsewhere';
}

export interface Step extends SimpleCommand, Route {
  /** It does nothing but start the steps that follow. */
  isWrapper: boolean;
  /** The script or target that it names and that is not there, in words for the caller. */
  missing?: string;
}

export type Inner = Partial<Route> &
  (
    | { words: string[] }
    | {
        source: string;
        /** `$0`, `$1` and so on. */
        positionals?: string[];
      }
  );

/** What a command starts. */
export interface Expansion {
  inner: Inner[];
  missing?: string;
}

export type Expander = (command: SimpleCommand, read: ReadFile) => Expansion | undefined;
