import { existsSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Environment } from '../core/environment.ts';
import { settingText } from './config.ts';
import type { RepoConfig } from './known-config.ts';

// A running command could change a repository's config after Legate has read it, and git has no option to skip
// that file. So git is given a git folder that has the harmless settings only, and links to all the rest.

/** These need the real folder or the user's remotes. None reads or writes the files of a checkout. */
const NEEDS_REAL_FOLDER = /^(config|init|rev-parse|rev-list|worktree|branch|prune|remote|push|fetch|ls-remote)$/;

const FOLDERS = ['objects', 'refs', 'reftable', 'logs', 'info', 'worktrees', 'modules'];
/** Only an administrator can link a file on Windows. Git finds the real one without it. */
const FILES = process.platform === 'win32' ? [] : ['packed-refs'];

/** Runs `start` with the variables that keep this git command from reading the repository's own config. */
export async function withConfigCopy<Result>(
  { commonDir, harmless, values }: RepoConfig,
  command: string,
  start: (variables: Environment) => Promise<Result>,
): Promise<Result> {
  if (NEEDS_REAL_FOLDER.test(command)) return start({});
  const folder = mkdtempSync(join(tmpdir(), 'legate-git-'));
  try {
    const storage = settingText('lfs.storage', resolve(commonDir, values.get('lfs.storage') || 'lfs'));
    writeFileSync(join(folder, 'config'), Buffer.concat([harmless, Buffer.from(storage)]));
    for (const name of [...FOLDERS.filter((each) => existsSync(join(commonDir, each))), ...FILES])
      symlinkSync(join(commonDir, name), join(folder, name), 'junction');
    return await start({
      GIT_COMMON_DIR: folder,
      GIT_OBJECT_DIRECTORY: join(commonDir, 'objects'),
      GIT_SHALLOW_FILE: join(commonDir, 'shallow'),
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
