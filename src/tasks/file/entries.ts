import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { z } from 'zod';
import { expandPath } from '../../config/home.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine } from '../../core/text.ts';
import { type Path, validate } from '../../core/validate.ts';
import { flowArguments, flowOwnArguments, type TaskArguments, taskArguments } from '../arguments.ts';
import { type Flow, flowIn } from './flow.ts';
import { mapping, toArguments, withAdditions } from './layout.ts';
import { readYamlFile, type YamlFile } from './yaml-file.ts';

export interface Entries {
  tasks: TaskArguments[];
  /** Where each stands, for errors. */
  origins: string[];
}

/** The tasks or the flow that a prompt or the name of a YAML file stands for. `overrides` apply to each task. */
export function entriesFor(source: string, overrides: Record<string, unknown>): Entries | Flow {
  const path = /\.ya?ml$/i.test(source) && !source.includes('\n') ? expandPath(source, process.cwd) : undefined;
  if (path && (!/\s/.test(source) || isFile(path))) {
    const file = readYamlFile(path, source);
    const keys = validate(mapping, file.content, file);
    if (!isFlow({ ...keys, ...overrides })) return tasksIn(file, keys, overrides);
    if (!('tasks' in keys)) return flowIn(file, overrides);
    throw new LegateError('invalid', `${file.locate(['tasks'])}: a flow lists its work under "steps:", not "tasks:".`);
  }
  refuseIfNoPrompt(source);
  const given = { prompt: source, ...overrides };
  if (isFlow(given)) return { flow: validate(flowArguments, given), withLine: (message) => message };
  return { tasks: [validate(taskArguments, given)], origins: [''] };
}

function isFlow(keys: Record<string, unknown>): boolean {
  return Object.keys(flowOwnArguments.shape).some((name) => name !== 'prompt' && (keys[name] ?? '') !== '');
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

function tasksIn(file: YamlFile, keys: Record<string, unknown>, overrides: Record<string, unknown>): Entries {
  const { tasks: list, ...shared } = keys;
  const listed = z
    .array(z.unknown(), { error: 'tasks must be a list.' })
    .min(1, 'tasks is empty. List at least one.')
    .max(LIMITS.batchTasks, `tasks lists more than ${LIMITS.batchTasks}. Split the file.`)
    .optional();
  const entries = validate(listed, list, { locate: () => file.locate(['tasks']) });

  const read = (entry: unknown, base: Path) => {
    const origin = file.locate(base);
    const keys = validate(mapping, entry, { locate: () => origin });
    const name = typeof keys.name === 'string' ? ` ("${oneLine(keys.name, 60)}")` : '';
    const locateIn = (start: Path) => (inner: Path) => `${file.locate([...start, ...inner])}${name}`;
    // Keys beside the list are defaults for its tasks.
    const { name: _, description: __, ...defaults } = entries ? shared : {};
    const common = toArguments(defaults, locateIn([]));
    const own = toArguments(keys, locateIn(base));
    const given = withAdditions({ ...common.input, ...own.input }, [...common.additions, ...own.additions]);
    const locate = ([key = '', ...rest]: Path) =>
      key in common.input && !(key in own.input)
        ? locateIn([])([...common.pathOf(key), ...rest])
        : locateIn(base)([...own.pathOf(key), ...rest]);
    if (typeof given.cwd === 'string' && !given.project) given.cwd = expandPath(given.cwd, () => dirname(file.path));
    return { task: validate(taskArguments, { ...given, ...overrides }, { locate }), origin };
  };
  const all = entries ? entries.map((entry, index) => read(entry, ['tasks', index])) : [read(shared, [])];
  return { tasks: all.map(({ task }) => task), origins: all.map(({ origin }) => origin) };
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
