import { dirname, join, resolve } from 'node:path';
import { namesIn } from '../../system/folders.ts';
import { foldersUp, type ReadFile } from './files.ts';
import type { Expander, Inner } from './step.ts';
import { didYouMean, isKnown, programOf, readOptions, valuesOf } from './words.ts';

interface Recipe {
  needs: string[];
  lines: string[];
}

interface Recipes {
  byName: Map<string, Recipe>;
  variables: Map<string, string>;
}

const ASSIGNMENT = /^(?:export +|override +)?([\w.-]+) *(\?|\+|:{0,2})= *(.*)$/;
/** With any of these, make may know more targets or programs than are read here. */
const BEYOND_READING =
  /^[ \t]*(-?s?include|ifn?(eq|def)|define|\.DEFAULT:|\.ONESHELL|\.RECIPEPREFIX)|\$[({](eval|call|foreach)\b|\b(PATH|SHELL|VPATH) *[:?+]?=|^[^\t#=:\n]{0,500}[%$][^=:\n]{0,500}:(?!=)/m;
const NESTING = 8;
const LONGEST_LINE = 20_000;

export const expandMake: Expander = ({ words, cwd: start }, read) => {
  if (!/^g?make$/.test(programOf(words))) return undefined;
  const options = readOptions(words.slice(1), '-C --directory -f --file --makefile -I -o -W', true);
  const cwd = resolve(start, ...valuesOf(options, '-C --directory'));
  const named = valuesOf(options, '-f --file --makefile');
  const text = (named.length > 0 ? named : ['GNUmakefile', 'makefile', 'Makefile'])
    .map((name) => read(resolve(cwd, name)))
    .find((each) => each !== undefined);
  const goals = options.operands.filter((word) => !word.includes('=') && !/^\d+$/.test(word));
  // Make has rules of its own, as for `test` from `test.c`.
  const isFile = (goal: string) =>
    goal.includes('/') || namesIn(cwd).some((name) => name === goal || name.startsWith(`${goal}.`));
  const isPlain =
    words.every(isKnown) &&
    named.length <= 1 &&
    options.given.every(([name]) => /^(-[sCfjk]\d*|--(silent|directory|file|jobs|no-print-directory))$/.test(name));
  if (text === undefined)
    return {
      inner: [],
      missing:
        isPlain && !goals.some(isFile) ? `There is no ${named[0] ?? 'Makefile'} in ${cwd}. Check cwd.` : undefined,
    };

  const recipes = readMakefile(withIncludes(text, cwd, read));
  for (const [, name = '', , value = ''] of options.operands.map((word) => ASSIGNMENT.exec(word) ?? []))
    recipes.variables.set(name, value);
  recipes.variables.set('MAKE', 'make').set('CURDIR', cwd);
  const fill = (line: string) => fillVariables(line, recipes.variables, NESTING);
  const byName = new Map<string, Recipe>();
  for (const [names, { needs, lines }] of recipes.byName) {
    for (const name of fill(names).split(/\s+/)) {
      const before = byName.get(name);
      byName.set(name, {
        needs: [...(before?.needs ?? []), ...fill(needs.join(' ')).split(/\s+/)],
        lines: lines.length > 0 ? lines : (before?.lines ?? []),
      });
    }
  }
  const targets = [...byName.keys()].filter((name) => !/^\.|%/.test(name));
  const isSure = isPlain && !BEYOND_READING.test(text);
  const phony = byName.get('.PHONY')?.needs ?? [];
  const first = recipes.variables.get('.DEFAULT_GOAL') ?? targets[0] ?? '';
  const inner = withTaskLock(goals.length > 0 ? goals : [first], byName).flatMap(([name, { lines }]) =>
    // A target that is a file may be up to date.
    lines.map((line) =>
      innerOf(fill(line).replaceAll('$$', '$'), cwd, isSure && (phony.includes(name) || !isFile(name))),
    ),
  );
  const absent = isSure ? goals.find((goal) => !byName.has(goal) && !phony.includes(goal) && !isFile(goal)) : undefined;
  return {
    inner,
    missing:
      absent &&
      `The Makefile has no target "${absent}". ${didYouMean(absent, targets) ?? `It has: ${targets.slice(0, 12).join(', ')}.`}`,
  };
};

export const expandJust: Expander = ({ words, cwd }, read) => {
  if (programOf(words) !== 'just') return undefined;
  const options = readOptions(words.slice(1), '-f --justfile -d --working-directory');
  const usual = foldersUp(cwd).flatMap((folder) =>
    ['justfile', 'Justfile', '.justfile'].map((name) => join(folder, name)),
  );
  const path = [...valuesOf(options, '-f --justfile').map((name) => resolve(cwd, name)), ...usual].find(
    (each) => read(each) !== undefined,
  );
  if (path === undefined) return undefined;
  const text = read(path) ?? '';
  const { byName, variables } = readJustfile(text);
  const [goal = [...byName.keys()][0] ?? '', ...others] = options.operands;
  const fill = (line: string) => line.replace(/\{\{ *([\w-]+) *\}\}/g, (all, name) => variables.get(name) ?? all);
  const inner = withTaskLock([goal, ...others], byName).flatMap(([, { lines }]) =>
    (lines[0]?.startsWith('#!') ? [lines.join('\n')].filter((script) => /^#!.*sh\b/.test(script)) : lines).map((line) =>
      innerOf(fill(line), dirname(path), false),
    ),
  );
  const isSure =
    options.given.length === 0 && /^[\w-]+$/.test(goal) && !/^(import|mod|alias|set fallback)\b/m.test(text);
  const guess =
    isSure &&
    !byName.has(goal) &&
    !text.includes(goal) &&
    (didYouMean(goal, [...byName.keys()]) ?? 'See "just --list".');
  return { inner, missing: guess ? `The justfile has no recipe "${goal}". ${guess}` : undefined };
};

function innerOf(line: string, cwd: string, isSure: boolean): Inner {
  const [signs = ''] = /^[@+\s-]*/.exec(line) ?? [];
  return { source: line.slice(signs.length), cwd, isInScript: true, isOptional: !isSure || signs.includes('-') };
}

/** Each recipe once, after those that it needs. */
function withTaskLock(goals: string[], byName: Map<string, Recipe>, seen = new Set<string>()): [string, Recipe][] {
  return goals.flatMap((goal): [string, Recipe][] => {
    const recipe = byName.get(goal);
    if (!recipe || seen.has(goal)) return [];
    seen.add(goal);
    return [...withTaskLock(recipe.needs, byName, seen), [goal, recipe]];
  });
}

function withIncludes(text: string, cwd: string, read: ReadFile): string {
  return text.replace(/^-?s?include +(.*)$/gm, (_, names: string) =>
    names
      .split(/\s+/)
      .map((name) => read(resolve(cwd, name)) ?? '')
      .join('\n'),
  );
}

function logicalLines(text: string): string[] {
  return text.replace(/\\\r?\n[ \t]*/g, ' ').split(/\r?\n/);
}

function readMakefile(text: string): Recipes {
  const recipes: Recipes = { byName: new Map(), variables: new Map() };
  let current: Recipe | undefined;
  for (const line of logicalLines(text)) {
    if (line.startsWith('\t') && current) {
      current.lines.push(line);
      continue;
    }
    const bare = line.replace(/#.*/, '').trim();
    const [, name, operator, value = ''] = ASSIGNMENT.exec(bare) ?? [];
    const [, targets, needs = '', command] = /^([^:=]+)::?([^;]*)(?:;(.*))?$/.exec(bare) ?? [];
    if (name) {
      const before = recipes.variables.get(name);
      recipes.variables.set(
        name,
        operator === '+' ? `${before ?? ''} ${value}` : operator === '?' ? (before ?? value) : value,
      );
    } else if (targets) {
      current = recipes.byName.get(targets.trim()) ?? { needs: [], lines: [] };
      recipes.byName.set(targets.trim(), current);
      current.needs.push(needs);
      if (command) current.lines.push(command);
    }
  }
  return recipes;
}

function fillVariables(text: string, variables: Map<string, string>, rounds: number): string {
  let room = LONGEST_LINE;
  const filled = text.replace(/\$\$|\$[({]([\w.-]+)[)}]/g, (all, name: string | undefined) => {
    // What the Makefile does not set may come from the environment.
    const value = name === undefined ? all : (variables.get(name) ?? `\${${name}}`);
    room -= value.length;
    return room < 0 ? all : value;
  });
  return filled === text || rounds === 0 ? filled : fillVariables(filled, variables, rounds - 1);
}

function readJustfile(text: string): Recipes {
  const recipes: Recipes = { byName: new Map(), variables: new Map() };
  let current: Recipe | undefined;
  for (const line of logicalLines(text)) {
    const [, variable, , value = ''] = /^(?:export +)?([\w-]+) *:= *(['"])(.*)\2$/.exec(line) ?? [];
    const [, name, needs = ''] = /^@?([\w-]+)(?: [^:]*)?:(?!=)([^#]*)/.exec(line) ?? [];
    if (/^\s+\S/.test(line)) current?.lines.push(line.trim());
    else if (variable) recipes.variables.set(variable, value);
    else if (name) {
      current = { needs: needs.split(/[\s()&]+/), lines: [] };
      recipes.byName.set(name, current);
    }
  }
  return recipes;
}
