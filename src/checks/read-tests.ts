import { realpath } from 'node:fs/promises';
import { isAbsolute, relative, sep } from 'node:path';
import { commandsOf } from './commands.ts';
import { usefulDetail } from './failure-detail.ts';
import { reportsWritten } from './junit-files.ts';
import { readConsole } from './read-console.ts';
import { junitTextsIn, readJunit } from './runners/junit.ts';
import { sumOf, type TestRun } from './test-run.ts';

interface FinishedCheck {
  /** Without colour codes. */
  output: string;
  command: string;
  cwd: string;
  /** In milliseconds since the epoch. A report file from before then is an earlier run's. */
  startedAt: number;
}

/** Undefined where no known runner shows, which is also so when the code ends the process before the runner prints. */
export async function readTests({ output, command, cwd, startedAt }: FinishedCheck): Promise<TestRun | undefined> {
  const commands = [{ words: [], cwd }, ...commandsOf(command, cwd)];
  const fullCommand = commands.flatMap(({ words }) => words).join(' ');
  const onConsole = readConsole(output, fullCommand);
  const runners = new Set(onConsole.flatMap((run) => run.runners));
  const { jvm, other } = await reportsWritten(commands, output, startedAt);
  // A report may be both written and printed.
  const read = (texts: string[]) =>
    [...new Set(texts.flatMap(junitTextsIn))].flatMap((xml) => readJunit(xml, fullCommand) ?? []);
  const isNew = (writer: string | undefined) => runners.size === 0 || (writer !== undefined && !runners.has(writer));
  const reports = [
    ...read(jvm),
    ...read([...other, ...(jvm.length > 0 ? [] : [output])]).filter(({ writer }) => isNew(writer)),
  ];
  const runs = [...onConsole, ...reports.map(({ run }) => run)];
  return runs.length > 0 ? tidied(sumOf(runs), cwd, await realpath(cwd).catch(() => cwd)) : undefined;
}

/** The same check runs in a checkout and in its copies, so no name may hold the folder. */
function tidied(run: TestRun, cwd: string, realCwd: string): TestRun {
  const folders = [realCwd, cwd]
    .filter((folder) => folder.length > 1)
    .flatMap((folder) => [`file://${folder}/`, folder + sep]);
  const local = (text: string) => folders.reduce((rest, folder) => rest.replaceAll(folder, ''), text);
  const fileName = (name: string) => (isAbsolute(local(name)) ? relative(realCwd, name) : local(name));
  // Any number of failures may share one long detail.
  const details = new Map(
    [...new Set(run.failures.map(({ detail }) => detail))].map((each) => [each, usefulDetail(local(each))]),
  );
  const files = new Set(run.suites.map(({ name }) => name));
  return {
    ...run,
    tests: run.tests.map(({ name, status }) => ({ name: local(name), status })),
    suites: run.suites.map(({ name, status }) => ({ name: fileName(name), status })),
    failures: run.failures.map(({ name, detail }) => ({
      name: files.has(name) ? fileName(name) : local(name),
      detail: details.get(detail) ?? '',
    })),
  };
}
