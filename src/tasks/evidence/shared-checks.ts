import { readdirSync } from 'node:fs';
import { relative } from 'node:path';
import { realPathOf } from '../../config/home.ts';
import { without } from '../../core/environment.ts';
import { LIMITS } from '../../core/limits.ts';
import { clip } from '../../core/text.ts';
import { untilAborted } from '../../core/until-aborted.ts';
import type { Snapshot } from '../../core/workspace.ts';
import { withoutHostMarkers } from '../../sessions/child-environment.ts';
import { digestOf } from '../../workspace/manifest.ts';
import type { BytePath } from '../../workspace/paths.ts';
import { onDisk, statOf, toBytePath } from '../../workspace/paths.ts';
import { relocateText, worktreeAt } from '../../workspace/relocate.ts';
import { ignoredIn } from '../../workspace/snapshot.ts';
import type { CheckRun, TaskContext } from './run-check.ts';

export interface SharedCheck {
  checked: CheckRun;
  /** The files as it left them, those that it made, and those that it changed. */
  after: Snapshot;
  made: string[];
  rewritten: string[];
}

type Ended = SharedCheck & { endedAt: number };

const STAMPED_FILES = 200;
const KEPT_OUTPUT_BYTES = 256 * 1024;
/** They differ between two calls from one shell. */
const SHELL_VARIABLE = /^(_|SHLVL)$/;

const checks = new Map<string, Promise<Ended | undefined>>();

/**
 * One run of a check serves all tasks that start from the same files with the same command and environment.
 * A task that is submitted much later runs its own: a database or a tool outside the folder may have changed.
 */
export async function shareCheck(
  work: TaskContext,
  before: Snapshot,
  runIt: () => Promise<SharedCheck>,
): Promise<SharedCheck> {
  const { run } = work;
  const key = await keyOf(work, before);
  for (let earlier = checks.get(key); earlier; earlier = checks.get(key)) {
    const shared = await untilAborted(earlier, run.signal);
    const { queuedAt, createdAt } = run.task;
    if (shared && (queuedAt ?? createdAt) <= shared.endedAt + LIMITS.sharedCheckSeconds * 1000)
      return movedTo(before.root, shared);
    if (checks.get(key) === earlier) checks.delete(key);
  }
  const running = runIt();
  const ended = running.then(asKept, () => undefined);
  remember(key, ended);
  const own = await running;
  // The next task in this folder finds the files as the check left them.
  remember(await keyOf(work, own.after), ended);
  return own;
}

async function keyOf({ run, workspace }: TaskContext, snapshot: Snapshot): Promise<string> {
  const worktree = worktreeAt(workspace.cwd);
  const checkout = worktree?.checkout ?? snapshot.root;
  // No snapshot shows an install, a build or an edited .env, but their times do.
  const ignored = snapshot.kind === 'git' ? await ignoredIn(workspace, snapshot) : ['node_modules', '.venv'];
  const stamps = ignored.map((path) => [path, timesOf(checkout, toBytePath(path))]);
  const env = Object.entries(without(withoutHostMarkers(run.env), (name) => SHELL_VARIABLE.test(name))).sort();
  const folder = [checkout, Boolean(worktree), relative(snapshot.root, realPathOf(workspace.cwd))];
  return digestOf(
    JSON.stringify([
      snapshot.id,
      folder,
      stamps,
      run.spec.verify,
      run.spec.verifySeconds,
      run.spec.permissions.protect,
      // The sandbox follows the mode and the rules.
      run.spec.permissions.isConfined && run.spec.permissions,
      env,
    ]),
  );
}

/** Of a file, or of a folder and what lies directly in it. */
function timesOf(root: string, path: BytePath): (number | undefined)[] {
  const stat = statOf(root, path);
  try {
    const names = stat?.isDirectory() ? readdirSync(onDisk(root, path), 'latin1').slice(0, STAMPED_FILES) : [];
    return [stat, ...names.map((name) => statOf(root, `${path}/${name}`))].map((each) => each?.mtimeMs);
  } catch {
    return [stat?.mtimeMs];
  }
}

function remember(key: string, ended: Promise<Ended | undefined>): void {
  checks.set(key, ended);
  for (const oldest of [...checks.keys()].slice(0, -LIMITS.sharedChecks)) checks.delete(oldest);
}

function asKept({ checked, ...rest }: SharedCheck): Ended {
  // Whole lines only, since a part of a key would no longer be masked. A copy, so that the rest can be freed.
  const output = clip(checked.output, KEPT_OUTPUT_BYTES).replace(/^.*\n(\[… \d+ characters cut …\])\n.*/m, '$1');
  return { ...rest, checked: { ...checked, output: Buffer.from(output).toString() }, endedAt: Date.now() };
}

/** The output names the folder that the check ran in, which is another task's. */
function movedTo(root: string, { checked, after, ...files }: SharedCheck): SharedCheck {
  const move = (text: string) => relocateText(text, after.root, root);
  const tests = checked.tests && {
    ...checked.tests,
    failures: checked.tests.failures.map(({ name, detail }) => ({ name, detail: move(detail) })),
  };
  return { checked: { ...checked, output: move(checked.output), tests }, after, ...files };
}
