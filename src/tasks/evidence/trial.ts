import { join, relative } from 'node:path';
import { realPathOf } from '../../config/home.ts';
import { withScratchCopy } from '../../workspace/scratch-copy.ts';
import { type FileVersion, versionOnDisk, writeVersion } from '../../workspace/versions.ts';
import { type Check, type CheckRun, movedCommand, runCheck, type TaskContext } from './run-check.ts';

/** Paths from the root, each with the version to try. Undefined is no file. */
export type Swaps = Map<string, FileVersion | undefined>;

/** Runs the check on the task's files with these swapped in. */
export type Try = (what: string, swaps: Swaps) => Promise<CheckRun>;

/** Trials run in a throwaway copy, so that no crash can leave the user's files swapped. */
export function withTrials<Result>(
  work: TaskContext,
  root: string,
  check: Check,
  use: (attempt: Try) => Promise<Result>,
) {
  const { run, services } = work;
  const folder = join(services.home.work, 'scratch', run.id);
  return withScratchCopy({ root, env: check.env, signal: run.signal }, folder, (copy) => {
    const moved = {
      command: movedCommand(check.command, root, copy.root),
      cwd: join(copy.root, relative(root, realPathOf(check.cwd))),
      copyRoot: copy.root,
      // Python would take the bytecode of one trial for that of the next, if they begin within one second.
      env: { ...copy.env, PYTHONDONTWRITEBYTECODE: '1' },
    };
    let swapped: string[] = [];
    return use(async (what, swaps) => {
      const back: Swaps = new Map(swapped.map((path) => [path, versionOnDisk(root, path)]));
      // Deletions first: a link or a file may stand where a folder has to go.
      for (const [path, version] of [...new Map([...back, ...swaps])].sort(
        ([, a], [, b]) => Number(!!a) - Number(!!b),
      )) {
        if (!writeVersion(copy.root, path, version) && version) throw new Error(`${path} could not be put back in it`);
      }
      swapped = [...swaps.keys()];
      const tried = await runCheck(work, moved);
      run.note(`In a copy ${what}, the check ${tried.passed ? 'passed' : tried.outcome}.`);
      return tried;
    });
  });
}
