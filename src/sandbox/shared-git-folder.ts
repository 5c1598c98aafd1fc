import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { namesIn } from '../system/folders.ts';
import { isInFolder } from '../workspace/moves.ts';
import type { Mount } from './wrapper-request.ts';

/** Git follows five links to find where a file's lock goes, and the kernel follows them all to read it. */
const LINKS = ['packed-refs', ...[1, 2, 3, 4, 5].map((step) => `legate-link-${step}`)];
/** What git would write here for good, and lose with the command. A link to nowhere makes that fail. */
const BLOCKED = [...LINKS.map((name) => `${name}.new`), 'shallow.lock', 'lfs'];

/**
 * To delete any ref, as a rebase, a cherry-pick and "stash pop" do, git makes `packed-refs.lock` in the folder that
 * worktrees share. Opening that folder would open the user's own index and config. So a command gets a passing copy
 * of its top level, with each entry mounted as it was. `packed-refs` is replaced whenever git packs, and stays live.
 */
export function sharedGitFolder(common: string, mounts: Mount[]): Mount[] {
  const live = join(common, 'legate-live');
  const inside = mounts.filter(({ target }) => target !== common && isInFolder(common, target));
  const masks = inside.filter(({ source, target }) => source !== target);
  const names = namesIn(common).filter((name) => !/^packed-refs|\.lock$/.test(name) && existsSync(join(common, name)));
  const link = (name: string, source: string) => ({ option: '--symlink', source, target: join(common, name) });
  return [
    { option: '--tmpfs', target: common },
    ...names
      .map((name) => join(common, name))
      .filter((path) => !inside.some(({ source, target }) => source === path && target === path))
      // Git's own files come and go.
      .map((path) => ({ option: '--ro-bind-try', source: path, target: path })),
    ...inside,
    { option: '--ro-bind', source: common, target: live },
    ...masks.map((mask) => ({ ...mask, target: live + mask.target.slice(common.length) })),
    ...LINKS.map((name, step) => link(name, LINKS[step + 1] ?? join(live, 'packed-refs'))),
    ...BLOCKED.filter((name) => !names.includes(name)).map((name) => link(name, join(live, name, 'none'))),
  ];
}
