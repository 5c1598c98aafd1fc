import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import { onTestFinished } from 'vitest';
import { checkEnvironment } from '../../src/checks/environment.ts';
import { readTests } from '../../src/checks/read-tests.ts';
import type { TestRun } from '../../src/checks/test-run.ts';
import { runnerEnv } from '../support/runners.ts';
import { makeScratch, writeFiles } from '../support/scratch.ts';

/** A project in which real commands run as a check does: with no terminal, and a closed input. */
export function useProject(files: Record<string, string> = {}) {
  const { cwd, home, root, remove } = makeScratch();
  onTestFinished(remove);
  writeFiles(cwd, files);
  writeFiles(home, { '.yarnrc': 'disable-self-update-check true\n' });
  const env = { ...runnerEnv(home), TMPDIR: root, PYTHONDONTWRITEBYTECODE: '1' };

  function start(command: string) {
    const options = { cwd, env: checkEnvironment(env, { command, cwd }), detached: true };
    const child = spawn('bash', ['-c', command], options);
    child.stdin.end();
    const chunks: Buffer[] = [];
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => chunks.push(chunk));
    const closed = once(child, 'close');
    onTestFinished(async () => {
      if (child.pid && child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGKILL');
      await closed;
    });
    return { closed, output: () => stripVTControlCharacters(Buffer.concat(chunks).toString()) };
  }

  async function run(command: string) {
    const startedAt = Date.now();
    const started = start(command);
    const [exitCode] = await started.closed;
    const check = { output: started.output(), command, cwd, startedAt };
    return { ...check, exitCode, tests: await readTests(check) };
  }

  return { cwd, home, env, start, run, read: async (command: string) => (await run(command)).tests };
}

/** Passed, failed and skipped. */
export function tallyOf(run: TestRun | undefined) {
  return run && [run.passed, run.failed, run.skipped];
}

export function listed(entries: TestRun['tests'] | undefined) {
  return entries?.map(({ name, status }) => `${status} ${name}`).sort();
}

export function detailOf(run: TestRun | undefined, name: string) {
  return run?.failures.find((failure) => failure.name === name)?.detail;
}

export function manifest(scripts: Record<string, string>, rest = {}) {
  return JSON.stringify({ ...rest, scripts });
}
