import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { LIMITS } from '../../core/limits.ts';
import type { Snapshot } from '../../core/workspace.ts';
import { withoutProjectPath } from '../../workspace/search-path.ts';
import { ignoredIn, type Workspace } from '../../workspace/snapshot.ts';

// An edit inside an installed package can turn a check green, and is in no diff and no commit.

const PACKAGE = /^(.*node_modules\/(?:@[^/]+\/)?[^/.@][^/]*)\/.*\.[cm]?js$/;
const PYTHON_PACKAGE = /^(.*\/site-packages)\/(.*\.(?:py|pth))$/;

/** Call when the child is about to start: edits are told by being newer than this mark. */
export function markDependencies({ stateDir }: Workspace): void {
  mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  writeFileSync(join(stateDir, 'started'), '');
}

/** Files of installed packages that were written before `checkedAt`, and not by an installer. */
export async function editedDependencies(
  workspace: Workspace,
  snapshot: Snapshot,
  checkedAt: number,
): Promise<string[]> {
  const { root } = snapshot;
  const mark = join(workspace.stateDir, 'started');
  const candidates = snapshot.kind === 'git' ? await ignoredIn(workspace, snapshot) : readdirSync(root);
  const folders = candidates.filter(
    (path) => /(^|\/)node_modules$/.test(path) || existsSync(join(root, path, 'pyvenv.cfg')),
  );
  if (folders.length === 0 || !existsSync(mark) || process.platform === 'win32') return [];
  const args = [...folders.map((folder) => `./${folder}`), '-type', 'f', '-newer', mark, '-print0'];
  const env = withoutProjectPath(workspace.env, root);
  const options = { cwd: root, env, extendEnv: false, reject: false, timeout: LIMITS.gitSeconds * 1000 };
  const written = (await execa('find', args, options)).stdout?.split('\0').map((path) => path.slice(2)) ?? [];
  const isWritten = new Set(written);
  const installed = new Set(
    written.filter((path) => path.endsWith('.dist-info/RECORD')).flatMap((path) => recordedIn(join(root, path))),
  );
  return written.filter((path) => {
    const folder = PACKAGE.exec(path)?.[1];
    const inPython = PYTHON_PACKAGE.exec(path)?.[2];
    const isByHand = folder
      ? !isWritten.has(`${folder}/package.json`)
      : inPython !== undefined && !installed.has(inPython);
    // What the check itself generates there is as new as its run.
    return isByHand && (statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? checkedAt) < checkedAt;
  });
}

/** pip lists each file that it installs. */
function recordedIn(record: string): string[] {
  return readFileSync(record, 'utf8')
    .split('\n')
    .map((line) => line.split(',')[0] ?? '');
}
