import { posix } from 'node:path';
import type { Verdict } from '../core/action.ts';
import { LIMITS } from '../core/limits.ts';
import type { PolicyContext } from './context.ts';
import { foldCase } from './fold-case.ts';
import { ANY, fits, isUnknown } from './marks.ts';
import { asCheckoutPath, type KnownFolders, relativeTo, relativeToAnyCase } from './paths/known-folders.ts';
import { globMatcher, protectMatcher } from './protect.ts';
import { parseRule, type Rule } from './rule-syntax.ts';

export type MatchedRule = Rule & { verdict: Verdict };

/** The user's rules and the call's, strictest first. Each method gives the strictest that matches. */
export class Rules {
  /** Set when an ask or deny rule is malformed: nobody can tell what it was meant to stop. */
  readonly problem: string | undefined;
  readonly #folders: KnownFolders;
  readonly #rulings: MatchedRule[] = [];
  readonly #pathMatchers = new Map<MatchedRule, (path: string) => boolean>();

  constructor({ rules, allowedTools, disallowedTools }: PolicyContext, folders: KnownFolders) {
    this.#folders = folders;
    const lists: [Verdict, string[]][] = [
      ['deny', [...rules.deny, ...disallowedTools]],
      ['ask', rules.ask],
      ['allow', [...rules.allow, ...allowedTools]],
    ];
    for (const [verdict, texts] of lists) {
      for (const rule of texts.map(parseRule)) {
        if (typeof rule !== 'string') this.#rulings.push({ ...rule, verdict });
        else if (verdict !== 'allow') this.problem ??= rule;
      }
    }
    for (const matched of this.#rulings) {
      if (matched.kind === 'read' || matched.kind === 'edit')
        this.#pathMatchers.set(matched, pathMatcher(matched, folders));
    }
  }

  /** A rule such as a bare `Bash`, which covers a whole line. */
  forEveryCommand(): MatchedRule | undefined {
    return this.#rulings.find(({ kind, pattern }) => kind === 'command' && pattern === undefined);
  }

  allowing(words: string[]): MatchedRule | undefined {
    const line = words.join(' ');
    return this.#commandRules().find(({ verdict, pattern = '' }) => verdict === 'allow' && fitsLine(pattern, line));
  }

  restricting(words: string[]): MatchedRule | undefined {
    return this.#commandRules().find(({ verdict, pattern = '' }) => {
      if (verdict === 'allow') return false;
      return mayMatch(pattern, words) || mayMatch(pattern.split(' ').map(foldWord).join(' '), words.map(foldWord));
    });
  }

  forPath(kind: 'read' | 'edit', path: string): MatchedRule | undefined {
    const spellings = [path, asCheckoutPath(this.#folders, path) ?? path];
    return this.#rulings.find(
      (matched) => matched.kind === kind && spellings.some((each) => this.#pathMatchers.get(matched)?.(each)),
    );
  }

  restrictsPaths(kind: 'read' | 'edit'): boolean {
    return this.#rulings.some((matched) => matched.kind === kind && matched.verdict !== 'allow');
  }

  /** Whether any ask or deny rule can bear on what a command does. */
  restrictsCommands(): boolean {
    const isForTool = ({ kind, text }: Rule) =>
      kind === 'fetch' || /^(mcp__|(WebSearch|Agent|Task(Create|Get|List|Update)?|Skill|TodoWrite)(\(|$))/.test(text);
    return this.#rulings.some((matched) => matched.verdict !== 'allow' && !isForTool(matched));
  }

  restrictsProgram(word: string): boolean {
    const nameOf = (path: string) => foldCase(posix.basename(path));
    return this.#commandRules().some(
      ({ verdict, pattern = '' }) =>
        verdict !== 'allow' && fits(wild(nameOf(pattern.split(' ')[0] ?? '')), nameOf(word)),
    );
  }

  forHost(host: string): MatchedRule | undefined {
    return this.#rulings.find(({ kind, pattern = '*', verdict }) => {
      if (kind !== 'fetch') return false;
      return fits(wild(pattern), host) || (verdict !== 'allow' && fits(wild(`*.${pattern}`), host));
    });
  }

  forTool(tool: string): MatchedRule | undefined {
    return this.#rulings.find(({ kind, pattern = '', verdict }) => {
      if (kind !== 'tool') return false;
      const isOfServer =
        verdict === 'allow'
          ? pattern.split('__').length === 2 && tool.startsWith(`${pattern}__`)
          : foldCase(tool).startsWith(foldCase(`${pattern}__`));
      return isOfServer || fits(wild(pattern.toLowerCase()), tool.toLowerCase());
    });
  }

  // A capitalised word such as `Rscript` may name a tool or a program.
  #commandRules(): MatchedRule[] {
    return this.#rulings.filter(({ kind, pattern }) => (kind === 'command' || kind === 'tool') && pattern);
  }
}

function wild(pattern: string): string {
  return pattern.replaceAll('*', ANY);
}

/** A short option keeps its case, since `-d` and `-D` are two options on any system. */
function foldWord(word: string): string {
  return /^-[^-]/.test(word) ? word : foldCase(word);
}

function fitsLine(pattern: string, line: string, isLineOpen = false): boolean {
  const forms = pattern.endsWith(' *') ? [pattern, pattern.slice(0, -2)] : [pattern];
  return forms.some((form) => fits(wild(form), line, isLineOpen));
}

/** Errs towards a match: the program's folder and case, and the place and bundling of options, do not matter. */
function mayMatch(pattern: string, [program = '', ...args]: string[]): boolean {
  const [wanted = '', ...wantedArgs] = pattern.split(' ');
  const wantedName = posix.basename(wanted).toLowerCase();
  const name = posix.basename(program).toLowerCase();
  if (isUnknown(name) && (wantedArgs[0] ?? '*') === '*') return false;
  const line = [isUnknown(name) ? wantedName : name, ...args].join(' ');
  if (fitsLine([wantedName, ...wantedArgs].join(' '), line, true)) return true;
  if (name !== wantedName) return false;
  const isOption = (word: string) => word.startsWith('-');
  const unbundle = (word: string) => (/^-[a-z]+$/i.test(word) ? [...word.slice(1)].map((flag) => `-${flag}`) : [word]);
  const given = args.filter(isOption).flatMap(unbundle);
  const wantedOptions = wantedArgs.filter(isOption).flatMap(unbundle);
  const operandsOf = (words: string[]) => [name, ...words.filter((word) => !isOption(word))].join(' ');
  const ending = wantedOptions.length > 0 && pattern.endsWith('*') && isOption(wantedArgs.at(-1) ?? '') ? ' *' : '';
  // In `git -C web push`, the subcommand is the first operand that cannot be the value of an option, or one before it.
  const sure = args.findIndex((word, at) => !isOption(word) && !isOption(args[at - 1] ?? ''));
  const starts = [...args.keys()].slice(0, Math.min(sure === -1 ? args.length : sure + 1, LIMITS.policyVariants));
  return (
    wantedOptions.every((option) => given.some((word) => fits(wild(option), word))) &&
    starts.some((start) => fitsLine(operandsOf(wantedArgs) + ending, operandsOf(args.slice(start)), true))
  );
}

function pathMatcher({ pattern, verdict }: MatchedRule, folders: KnownFolders): (path: string) => boolean {
  // Where `Notes` and `notes` are two folders, allowing one must not open the other.
  const [matcherOf, pathFrom] = verdict === 'allow' ? [globMatcher, relativeTo] : [protectMatcher, relativeToAnyCase];
  const under = (roots: string[], glob: string) => {
    const matches = matcherOf([glob]);
    return (path: string) => {
      const relative = pathFrom(roots, path);
      return relative !== undefined && matches(relative || '.');
    };
  };
  // A bare `Edit` among the allowed tools must not open the whole disk.
  if (pattern === undefined) return (path) => verdict !== 'allow' || relativeTo(folders.workspace, path) !== undefined;
  if (pattern.startsWith('//')) return under(['/'], pattern.slice(1));
  if (pattern.startsWith('~/')) return under(folders.home, pattern.slice(1));
  if (pattern.startsWith('../')) return under(['/'], posix.join(folders.root, pattern));
  // One leading slash means the workspace in Claude Code's spelling, but people also write absolute paths so.
  const roots = pattern.startsWith('/') && verdict !== 'allow' ? [folders.workspace, ['/']] : [folders.workspace];
  const matchers = roots.map((root) => under(root, pattern));
  return (path) => matchers.some((matches) => matches(path));
}
