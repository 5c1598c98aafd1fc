import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { useLegate, WAIT } from '../support/in-process.ts';
import { goalOf } from '../support/plays.ts';
import type { ModelRequest, Step } from '../support/rigs/script.ts';

/** Its check fails if a file under `uses/` names a function that `lib` lacks. */
export const PROJECT = {
  lib: 'greet\n',
  'uses/first': 'greet\n',
  notes: 'one\ntwo\nthree\n',
  'check.sh': 'for file in uses/*; do grep -qxf "$file" lib || { echo "$file: no such function"; exit 1; }; done\n',
};
export const CHECK = 'sh check.sh';

export const RENAME = 'echo hello > lib && echo hello > uses/first';
export const CALL = 'echo greet > uses/second';
export const MEND = 'echo hello > uses/second';
/** Keeps both sides of a conflict. */
export const keepBoth = (file: string) => `sed -i -e '/^[<=>]\\{7\\}/d' ${file}`;

export const SYNC = { mode: 'sync', ...WAIT };

type Move = string | Step | ((request: ModelRequest) => Step | Promise<Step>);

/** A child whose goal is "Run: COMMAND" runs that. Repairs take these moves in order, one each, and then say "done". */
export function children(...repairs: Move[]) {
  return (request: ModelRequest): Step | Promise<Step> => {
    if (request.toolResults.length > 0) return { say: 'done' };
    const own = /^Run: (.*?)(\\n|$)/.exec(goalOf(request))?.[1];
    const move = own ?? repairs.shift() ?? { say: 'done' };
    if (typeof move === 'function') return move(request);
    return typeof move === 'string' ? { run: move } : move;
  };
}

export function taskThatRuns(command: string, more = {}) {
  return { prompt: `Run: ${command}`, name: command.slice(0, 40), verify: CHECK, worktree: true, ...more };
}

export function landingCalls(legate) {
  const { git } = legate.scratch;
  const act = (task_id: string, action: string, more = {}) => legate.call('task_control', { task_id, action, ...more });
  return {
    git,
    act,
    /** Gives the id of a task that has ended. */
    finish: async (command: string, more = {}): Promise<string> =>
      (await legate.runTask(taskThatRuns(command, more))).task_id,
    async land(task_id: string, more = {}) {
      await act(task_id, 'land', more);
      return legate.wait(task_id);
    },
    async retry(task_id: string, more = {}) {
      await act(task_id, 'retry', more);
      return legate.wait(task_id);
    },
    /** What the repairs' children were first told. */
    repairPrompts: (): string[] =>
      legate.rig.requests
        .filter((request) => /^Re(solve|pair)/.test(goalOf(request)) && request.toolResults.length === 0)
        .map(({ whole }) => whole),
    worktrees: () => git('worktree', 'list').split('\n').length - 1,
    /** Of all commits that the branch has ever pointed at, those that fail the check in a clean copy. */
    redCommits: (check = CHECK, branch = 'main') =>
      git('reflog', '--format=%H', branch)
        .split('\n')
        .filter((commit) => !passes(commit, check, legate)),
  };
}

function passes(commit: string, check: string, { scratch }): boolean {
  const folder = mkdtempSync(join(scratch.root, 'commit-'));
  try {
    const script = `git -C "$1" archive "$2" | tar -x && ${check}`;
    execFileSync('sh', ['-c', script, 'sh', scratch.cwd, commit], { cwd: folder, env: scratch.env, stdio: 'ignore' });
    return true;
  } catch {
    return false;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The project, in this process, with repairs that take these moves. */
export async function useProject(...repairs: Move[]) {
  const legate = await useLegate({ files: PROJECT, script: children(...repairs) });
  return { ...legate, ...landingCalls(legate) };
}
