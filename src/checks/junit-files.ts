import { readdir, readFile, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { SimpleCommand } from './commands.ts';

const USUAL_FOLDERS = ['.', 'test-results', 'test-reports', 'reports', 'reports/junit', 'junit', 'coverage', 'build'];
const JVM_BUILD_FILES = /^(pom\.xml|(build|settings)\.gradle(\.kts)?)$/;
const NOT_A_MODULE = /^(\..*|node_modules|src|target|build)$/;
const MODULE_DEPTH = 3;
const LARGEST_REPORT_BYTES = 32 * 1024 * 1024;
/** The clock that stamps files lags by up to a tick. */
const CLOCK_TICK_MS = 10;

/** The texts of the XML files that a check wrote. Those of Maven and Gradle come apart: no console reader knows them. */
export async function reportsWritten(
  commands: SimpleCommand[],
  output: string,
  startedAt: number,
): Promise<{ jvm: string[]; other: string[] }> {
  const cwds = [...new Set(commands.map(({ cwd }) => cwd))];
  const named = commands.flatMap(({ words, cwd }) => pathsNamed(words).map((path) => resolve(cwd, path)));
  const announced = [...output.matchAll(/(?:generated xml file:|JUNIT report written to) (.{1,500}?\.xml)/g)]
    .slice(0, 100)
    .map(([, path = '']) => resolve(cwds[0] ?? '', path));
  const usual = cwds.flatMap((cwd) => USUAL_FOLDERS.map((folder) => join(cwd, folder)));
  const jvm = await xmlFilesAt(await flatMapAll(cwds, (cwd) => jvmFolders(cwd, MODULE_DEPTH)));
  const other = [...(await xmlFilesAt([...named, ...announced, ...usual]))].filter((path) => !jvm.has(path));
  return { jvm: await textsSince([...jvm], startedAt), other: await textsSince(other, startedAt) };
}

function pathsNamed(words: string[]): string[] {
  return words.flatMap((word, index) => {
    const option = word.includes('=') ? word.slice(0, word.lastIndexOf('=')) : (words[index - 1] ?? '');
    const isReport = word.endsWith('.xml') || /junit|xunit|reports?-?dir|reporter-destination/i.test(option);
    return isReport ? [word.slice(word.lastIndexOf('=') + 1)] : [];
  });
}

async function jvmFolders(folder: string, depth: number, isInBuild = false): Promise<string[]> {
  const entries = await entriesOf(folder);
  if (!isInBuild && !entries.some(({ name }) => JVM_BUILD_FILES.test(name))) return [];
  const gradle = join(folder, 'build/test-results');
  const modules = depth > 0 ? entries.filter((entry) => entry.isDirectory() && !NOT_A_MODULE.test(entry.name)) : [];
  return [
    join(folder, 'target/surefire-reports'),
    join(folder, 'target/failsafe-reports'),
    ...(await entriesOf(gradle)).map(({ name }) => join(gradle, name)),
    ...(await flatMapAll(modules, ({ name }) => jvmFolders(join(folder, name), depth - 1, true))),
  ];
}

async function xmlFilesAt(paths: string[]): Promise<Set<string>> {
  const files = await flatMapAll([...new Set(paths)], async (path) =>
    path.endsWith('.xml') ? [path] : (await entriesOf(path)).map(({ name }) => join(path, name)),
  );
  return new Set(files.filter((path) => path.endsWith('.xml')).sort());
}

async function textsSince(paths: string[], startedAt: number): Promise<string[]> {
  const texts: string[] = [];
  // One at a time: a large build writes thousands.
  for (const path of paths) {
    const stats = await stat(path).catch(() => undefined);
    if (!stats?.isFile() || stats.mtimeMs < startedAt - CLOCK_TICK_MS || stats.size > LARGEST_REPORT_BYTES) continue;
    texts.push(await readFile(path, 'utf8').catch(() => ''));
  }
  return texts.filter((text) => text.includes('<testsuite'));
}

function entriesOf(folder: string) {
  return readdir(folder, { withFileTypes: true }).catch(() => []);
}

async function flatMapAll<T>(items: T[], each: (item: T) => Promise<string[]>): Promise<string[]> {
  return (await Promise.all(items.map(each))).flat();
}
