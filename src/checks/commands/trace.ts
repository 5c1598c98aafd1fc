import { resolve } from 'node:path';
import { type Command, forEachChild, parse, type SyntaxNode } from 'unbash';
import type { ReadFile } from './files.ts';
import { expandPackageManager, expandScriptRunner } from './package-scripts.ts';
import { expandJust, expandMake } from './recipes.ts';
import { fieldsOf, type Shell, textOf, wordsOf } from './shell-words.ts';
import type { Expander, Expansion, Route, Step } from './step.ts';
import { isKnown } from './words.ts';
import { expandShell, expandWrapper } from './wrappers.ts';

interface Trace {
  steps: Step[];
  /** How many steps come before the first thing that may change, unseen, what a later one finds. */
  foreseeable: number;
}

const EXPANDERS: Expander[] = [
  expandWrapper,
  expandPackageManager,
  expandScriptRunner,
  expandMake,
  expandJust,
  expandShell,
];
const MOST_STEPS = 5000;
const MOST_NODES = 200_000;
/** A script that passes its arguments on twice doubles them at each level. */
const MOST_CHARACTERS = 500_000;
const DEEPEST_SCRIPT = 24;
/** The parser's time grows with the square of their number when they are never closed. */
const MOST_OPENERS = 3000;

/** Follows a check through its wrappers and scripts, by reading alone. */
export function traceCheck(command: string, cwd: string, read: ReadFile): Trace {
  const tracer = new Tracer(read);
  tracer.source(command, [], { cwd, isInScript: false, isOptional: false, isAside: false, lookup: 'path' });
  return tracer;
}

function isCondition(node: SyntaxNode): boolean {
  return node.type === 'TestCommand' || (node.type === 'Command' && /^(\[|test)$/.test(node.name?.value ?? ''));
}

class Tracer implements Trace {
  readonly steps: Step[] = [];
  foreseeable = Number.POSITIVE_INFINITY;
  readonly #read: ReadFile;
  /** The commands that are being followed, so that a script which calls itself is followed once. */
  readonly #open = new Set<string>();
  #nodes = 0;
  #characters = 0;

  constructor(read: ReadFile) {
    const texts = new Map<string, string | undefined>();
    this.#read = (path) => {
      if (!texts.has(path)) texts.set(path, read(path));
      return texts.get(path);
    };
  }

  source(text: string, positionals: string[], route: Route): void {
    try {
      if (text.split(/[$<>]\(|\$[{[]|<</).length > MOST_OPENERS) throw new RangeError('Too many expansions');
      const script = parse(text);
      if (script.errors?.length) this.#loseSight();
      const shell: Shell = { cwd: route.cwd, variables: new Map(), positionals };
      for (const statement of script.commands) this.#walk(statement, shell, route);
    } catch {
      this.#loseSight();
    }
  }

  #loseSight(): void {
    this.foreseeable = Math.min(this.foreseeable, this.steps.length);
  }

  #walk(node: SyntaxNode, shell: Shell, route: Route): void {
    if (++this.#nodes > MOST_NODES) throw new RangeError('Too long');
    const optional = { ...route, isOptional: true };
    const aside = { ...optional, isAside: true };
    const subshell = () => ({ ...shell, variables: new Map(shell.variables) });
    const walkChildren = (inner: Shell, by: Route) => forEachChild(node, (child) => this.#walk(child, inner, by));
    switch (node.type) {
      case 'Command':
        walkChildren(shell, route);
        this.#command(node, shell, route);
        break;
      case 'Statement':
        if (node.background) walkChildren(subshell(), aside);
        else walkChildren(shell, route);
        break;
      case 'AndOr':
        for (const [index, command] of node.commands.entries()) {
          const isFallback = node.operators[index - 1] === '||';
          const isGuarded = node.commands.slice(Math.max(0, index - 1), index).some(isCondition);
          this.#walk(
            command,
            shell,
            isFallback || isGuarded ? aside : node.operators.includes('||') ? optional : route,
          );
        }
        break;
      case 'Pipeline':
        walkChildren(
          node.commands.length > 1 ? subshell() : shell,
          node.prefixes.some(({ type }) => type === 'Negation') ? optional : route,
        );
        break;
      case 'Subshell':
        walkChildren(subshell(), route);
        break;
      case 'CommandExpansion':
      case 'ProcessSubstitution':
        walkChildren(subshell(), optional);
        break;
      case 'For':
        this.#loseSight();
        for (const value of node.wordlist?.flatMap((word) => fieldsOf(word, shell)) ?? ['$@']) {
          const inner = subshell();
          inner.variables.set(node.name.value, value);
          this.#walk(node.body, inner, optional);
        }
        break;
      case 'Function':
      case 'If':
      case 'Case':
      case 'While':
      case 'ArithmeticFor':
      case 'ArithmeticCommand':
      case 'TestCommand':
        this.#loseSight();
        walkChildren(node.type === 'Function' ? subshell() : shell, aside);
        break;
      default:
        walkChildren(shell, route);
    }
  }

  #command(node: Command, shell: Shell, route: Route): void {
    const words = wordsOf(node, shell);
    const isDeclaration = words.length === 0 || /^(export|local|readonly|declare)$/.test(words[0] ?? '');
    for (const each of [...node.prefix, ...node.args]) {
      if (each.type !== 'Assignment') continue;
      if (/^(PATH|CDPATH|BASH_ENV|MAKEF\w+|npm_config_\w+)$/i.test(each.name)) this.#loseSight();
      if (isDeclaration && each.value.type === 'Word' && !each.append)
        shell.variables.set(each.name, textOf(each.value, shell));
    }
    if (words.length > 0) this.#step(words, { ...route, cwd: shell.cwd });
    if (
      node.redirects.some(
        (each) => each.type === 'Redirect' && /^&?>[>|]?$/.test(each.operator) && each.target?.value !== '/dev/null',
      )
    )
      this.#loseSight();
    if (words[0] === 'shift') shell.positionals = shell.positionals.toSpliced(1, 1);
    if (words[0] === 'cd' || words[0] === 'pushd' || words[0] === 'popd') this.#changeFolder(words, shell, route);
  }

  #changeFolder([verb, ...args]: string[], shell: Shell, route: Route): void {
    const target =
      verb === 'popd' || args[0] === '-' ? shell.variables.get('OLDPWD') : args.find((word) => !word.startsWith('-'));
    if (route.isOptional || verb !== 'cd' || !target || !isKnown(target)) this.#loseSight();
    if (!target || !isKnown(target)) return;
    shell.variables.set('OLDPWD', shell.cwd);
    shell.cwd = resolve(shell.cwd, target);
  }

  #step(words: string[], route: Route): void {
    const key = [route.cwd, ...words].join('\0');
    this.#characters += key.length;
    if (this.steps.length >= MOST_STEPS || this.#characters > MOST_CHARACTERS)
      throw new RangeError('Too many commands');
    const expansion =
      this.#open.has(key) || this.#open.size >= DEEPEST_SCRIPT ? undefined : this.#expand(words, route.cwd);
    const { inner = [], missing } = expansion ?? {};
    this.steps.push({ ...route, words, isWrapper: inner.length > 0, missing });
    if (inner.length === 0) return;
    if (words[0] === 'source' || words[0] === '.') this.#loseSight();
    this.#open.add(key);
    try {
      for (const each of inner) {
        const next: Route = {
          cwd: each.cwd ?? route.cwd,
          isInScript: route.isInScript || Boolean(each.isInScript),
          isOptional: route.isOptional || Boolean(each.isOptional) || !isKnown(each.cwd?.replace(route.cwd, '') ?? ''),
          isAside: route.isAside,
          lookup: route.lookup === 'elsewhere' ? route.lookup : (each.lookup ?? route.lookup),
        };
        if ('words' in each) this.#step(each.words, next);
        else this.source(each.source, each.positionals ?? [], next);
      }
    } finally {
      this.#open.delete(key);
    }
  }

  #expand(words: string[], cwd: string): Expansion | undefined {
    try {
      for (const expand of EXPANDERS) {
        const expansion = expand({ words, cwd }, this.#read);
        if (expansion) return expansion;
      }
    } catch {
      // A pattern that is none, or a file that cannot be read: the command stands for itself.
    }
    return undefined;
  }
}
