import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { isMap, isNode, isScalar, isSeq, LineCounter, type Node, parseDocument } from 'yaml';
import { z } from 'zod';
import { expandPath } from '../../config/home.ts';
import { readTextFile } from '../../config/text-file.ts';
import { LegateError, messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine } from '../../core/text.ts';
import { type Path, validate } from '../../core/validate.ts';
import { type TaskArguments, taskArguments } from '../arguments.ts';
import { toArguments } from './layout.ts';

export interface Entries {
  tasks: TaskArguments[];
  /** Where each stands, for errors. */
  origins: string[];
}

const mapping = z.record(z.string(), z.unknown(), {
  error: 'A task is a set of keys, such as "prompt: Fix the test".',
});

/** The tasks that a prompt or the name of a YAML file stands for. `overrides` apply to each. */
export function entriesFor(source: string, overrides: Record<string, unknown>): Entries {
  const path = /\.ya?ml$/i.test(source) && !source.includes('\n') ? expandPath(source, process.cwd) : undefined;
  if (path && (!/\s/.test(source) || isFile(path))) return readTaskFile(path, source, overrides);
  refuseIfNoPrompt(source);
  return { tasks: [validate(taskArguments, { prompt: source, ...overrides })], origins: [''] };
}

/** An agent would be paid to guess what a bare file name or id means, and the task would then complete. */
function refuseIfNoPrompt(source: string): void {
  if (/^t_[a-z0-9]+$/.test(source)) {
    throw new LegateError('invalid', `"${source}" is a task's id, not a prompt. Use "legate start" or "legate retry".`);
  }
  if (/^\S+\.(json|toml|md|txt)$/i.test(source) || (/^\S+$/.test(source) && isFile(source))) {
    const fix = 'A task file is YAML, and its name ends in .yaml or .yml. In a prompt, say what to do with the file.';
    throw new LegateError('invalid', `"${source}" names a file. ${fix}`);
  }
}

function readTaskFile(path: string, shownAs: string, overrides: Record<string, unknown>): Entries {
  const lines = new LineCounter();
  const document = parseDocument(readTextFile(path, LIMITS.taskFileBytes), {
    lineCounter: lines,
    merge: true,
    prettyErrors: false,
  });
  const at = (offset = 0) => `${shownAs}, line ${lines.linePos(offset).line}`;
  const [fault] = document.errors;
  if (fault?.code === 'MULTIPLE_DOCS')
    throw new LegateError(
      'invalid',
      `${at(fault.pos[0])}: a second document starts here. List the tasks under "tasks:".`,
    );
  if (fault) throw new LegateError('invalid', `${at(fault.pos[0])}: ${fault.message}. Fix the YAML there.`);
  const root = document.contents;
  const { tasks: list, ...shared } = validate(
    mapping,
    converted(() => document.toJS(), shownAs),
    { locate: () => at() },
  );
  const listed = z
    .array(z.unknown(), { error: 'tasks must be a list.' })
    .min(1, 'tasks is empty. List at least one.')
    .max(LIMITS.batchTasks, `tasks lists more than ${LIMITS.batchTasks}. Split the file.`)
    .optional();
  const entries = validate(listed, list, { locate: () => at(offsetOf(root, ['tasks'])) });

  const read = (entry: unknown, base: Path) => {
    const origin = at(offsetOf(root, base));
    const keys = validate(mapping, entry, { locate: () => origin });
    const name = typeof keys.name === 'string' ? ` ("${oneLine(keys.name, 60)}")` : '';
    const locateIn = (start: Path) => (inner: Path) => `${at(offsetOf(root, [...start, ...inner]))}${name}`;
    // Keys beside the list are defaults for its tasks.
    const { name: _, description: __, ...defaults } = entries ? shared : {};
    const common = toArguments(defaults, locateIn([]));
    const own = toArguments(keys, locateIn(base));
    const given = { ...common.input, ...own.input };
    if (typeof given.prompt === 'string' && given.prompt.trim())
      given.prompt = [given.prompt, ...common.additions, ...own.additions].join('\n\n');
    const locate = ([key = '', ...rest]: Path) =>
      key in common.input && !(key in own.input)
        ? locateIn([])([...common.pathOf(key), ...rest])
        : locateIn(base)([...own.pathOf(key), ...rest]);
    if (typeof given.cwd === 'string' && !given.project) given.cwd = expandPath(given.cwd, () => dirname(path));
    return { task: validate(taskArguments, { ...given, ...overrides }, { locate }), origin };
  };
  const all = entries ? entries.map((entry, index) => read(entry, ['tasks', index])) : [read(shared, [])];
  return { tasks: all.map(({ task }) => task), origins: all.map(({ origin }) => origin) };
}

function converted(convert: () => unknown, shownAs: string): unknown {
  try {
    return convert();
  } catch (error) {
    throw new LegateError('invalid', `${shownAs}: ${messageOf(error)}. Fix its aliases.`);
  }
}

/** Where the path's last key stands, or the last one of them that exists. */
function offsetOf(node: Node | null, [key, ...rest]: Path): number | undefined {
  if (key === undefined) return undefined;
  const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && item.key.value === key) : undefined;
  const child = isSeq(node) && typeof key === 'number' ? node.items[key] : pair?.value;
  const start = pair?.key ?? child;
  return (isNode(child) ? offsetOf(child, rest) : undefined) ?? (isNode(start) ? start.range?.[0] : undefined);
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
