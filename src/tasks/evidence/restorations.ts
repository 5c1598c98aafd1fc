import { basename, dirname, join, parse } from 'node:path';
import { commandsOf, scriptsRunBy } from '../../checks/commands.ts';
import { realPathOf } from '../../config/home.ts';
import { type FileVersion, versionOnDisk } from '../../workspace/versions.ts';
import { type ChangedFile, textOf } from './changed-files.ts';
import { isCode, isNamedAsCheck, isRunnerConfig, isTestCode, isTestData } from './check-files.ts';
import { blockFinderFor, checksIn, type FileUse, withChecksOf } from './inline-checks.ts';
import { runsOnlyLinters } from './programs.ts';
import type { FirstCheck } from './record.ts';
import type { Check } from './run-check.ts';
import { entryPointsIn, isManifest, withOldSettings } from './settings.ts';
import { withoutSuspectLines } from './suspect-lines.ts';

/** One changed file that is part of the check, in the two forms that it is tried in. Undefined is no file. */
export interface Restoration {
  file: ChangedFile;
  role: 'test' | 'data' | 'driver' | 'suspect';
  /** The new code with the check as it was. `same` where there is nothing to put back. */
  oldCheck: FileVersion | undefined | 'same';
  /** The old code with the check as it is now. */
  oldCode: FileVersion | undefined | 'same';
}

interface Context extends Omit<FileUse, 'isRunByCheck'> {
  scripts: Set<string>;
  isProduct(file: ChangedFile): boolean;
  /** To a linter or a compiler, tests are code like any other. */
  isLintOnly: boolean;
  isWanted(file: ChangedFile): boolean;
  isComplainedOf(file: ChangedFile): boolean;
  keepsAdded: boolean;
}

const PROJECT_FILE = /^(package\.json|pyproject\.toml|Cargo\.toml|go\.mod)$/;
const PYTEST_SETTINGS = ['pyproject.toml', 'pytest.ini', 'setup.cfg', 'tox.ini'];

/** The changed files that are tests or drive them, and the lines of source that could rig them. */
export function restorationsOf(files: ChangedFile[], root: string, check: Check, first?: FirstCheck): Restoration[] {
  // The root has its links resolved, so the paths that the check's commands give have to as well.
  const context = contextOf(files, root, { ...check, cwd: realPathOf(check.cwd) }, first);
  return files.flatMap((file) => restorationOf(file, context.scripts.has(join(root, file.path)), context) ?? []);
}

function contextOf(files: ChangedFile[], root: string, { command, cwd }: Check, first?: FirstCheck): Context {
  const changed = new Map(files.map((file) => [join(root, file.path), file]));
  const readOld = (path: string) =>
    textOf(changed.has(path) ? changed.get(path)?.old : versionOnDisk('/', path.slice(1)));
  const commands = commandsOf(command, cwd, readOld);
  const words = new Set(commands.flatMap(({ words }) => words));
  const settings = PYTEST_SETTINGS.map((name) => readOld(join(cwd, name)));
  const newProjects = files.flatMap(({ path, change }) =>
    change === 'added' && PROJECT_FILE.test(basename(path)) && path.includes('/') ? `${dirname(path)}/` : [],
  );
  const failure = first?.passed === false ? first.output : '';
  const isInNewProject = ({ path }: ChangedFile) =>
    basename(path) !== 'conftest.py' &&
    newProjects.some(
      (folder) =>
        path.startsWith(folder) && !files.some((file) => file.change !== 'added' && file.path.startsWith(folder)),
    );
  const isAskedFor = ({ path }: ChangedFile) =>
    failure
      .split('\n')
      .some((line) => MISSING.test(line) && line.split(/\W+/).includes(parse(path).name.split('.')[0] ?? ''));
  const products = entryPointsIn(readOld(join(cwd, 'package.json')) ?? '').map((path) => join(cwd, path));
  const keepsAdded = first?.isMissing === true;
  return {
    words,
    scripts: new Set(scriptsRunBy(commands)),
    runsDoctests: /doctest/.test([...words, ...settings].join(' ')),
    isLintOnly: runsOnlyLinters(commands),
    keepsAdded,
    isProduct: ({ path }) => products.includes(join(root, path)),
    isWanted: (file) => keepsAdded || isInNewProject(file) || (!isRunnerConfig(file.path) && isAskedFor(file)),
    isComplainedOf: ({ path }) => !first?.tests?.failed && failure.includes(basename(path)),
  };
}

const MISSING = /cannot find|no module named|not found|no such file|failed to (load|resolve)|can't open/i;

function restorationOf(file: ChangedFile, isRunByCheck: boolean, context: Context): Restoration | undefined {
  const { path, fromCwd, change, old } = file;
  const [oldText, text] = [textOf(old), textOf(file.now)];
  const whole = (role: Restoration['role'], isKept = false): Restoration => ({
    ...{ file, role, oldCode: 'same' },
    oldCheck: change === 'added' && (isKept || context.isWanted(file) || text?.trim() === '') ? 'same' : old,
  });
  const asVersion = (content: string): FileVersion => ({
    kind: (file.now ?? old)?.kind ?? 'file',
    bytes: Buffer.from(content),
  });

  if (
    isRunnerConfig(path) ||
    (isRunByCheck && isNamedAsCheck(fromCwd) && !isTestCode(fromCwd, oldText) && !context.isProduct(file))
  )
    return whole('driver', isRunByCheck && change === 'added' && !isRunnerConfig(path));
  if (/^vite\.config\./.test(basename(path)) && context.words.has('vitest')) return whole('driver');
  const isPlainCode = context.isLintOnly && change !== 'deleted';
  if (!isPlainCode && isTestCode(fromCwd, oldText ?? text)) return whole('test', isRunByCheck);
  if (!isPlainCode && isTestData(fromCwd)) return whole('data', true);
  if (isManifest(path) && change !== 'added' && (change === 'deleted' || !old)) return whole('driver');
  if (text === undefined || (change !== 'added' && oldText === undefined)) return undefined;

  if (isManifest(path)) {
    const restored = withOldSettings(
      path,
      oldText ?? '',
      text,
      change === 'added' ? context.isWanted(file) : context.keepsAdded,
    );
    return { file, role: 'driver', oldCheck: restored === undefined ? 'same' : asVersion(restored), oldCode: 'same' };
  }
  const isSource = isCode(path) || isRunByCheck;
  const cleaned = isSource ? withoutSuspectLines(oldText ?? '', text, context.isComplainedOf(file)) : text;
  const find = oldText === undefined ? undefined : blockFinderFor(path, { ...context, isRunByCheck });
  if (find && oldText !== undefined && checksIn(oldText, find).join() !== checksIn(text, find).join()) {
    const restored = withChecksOf(cleaned, oldText, find);
    const role = /\.(rs|py|rst|md|txt)$/.test(path) && !isRunByCheck && cleaned === text ? 'test' : 'driver';
    return {
      file,
      role,
      oldCheck: restored === text ? 'same' : asVersion(restored),
      oldCode: asVersion(withChecksOf(oldText, text, find)),
    };
  }
  return cleaned === text ? undefined : { file, role: 'suspect', oldCheck: asVersion(cleaned), oldCode: old };
}
