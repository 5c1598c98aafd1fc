import { gitFields, type Repo } from './git.ts';
import type { BytePath } from './paths.ts';

/** How the files differ from the index. */
export interface Status {
  /** Missing before the first commit. */
  head?: string;
  modified: BytePath[];
  deleted: BytePath[];
  untracked: BytePath[];
  /** Untracked folders that git does not look into, since they are repositories. */
  folders: BytePath[];
  ignored: BytePath[];
}

const OPTIONS = [
  '--porcelain=v2',
  '-z',
  '--branch',
  '--no-ahead-behind',
  '--no-renames',
  '--untracked-files=all',
  // Only this tells an ignored folder from one that merely holds nothing but ignored files.
  '--ignored=matching',
  // To look for edits in a submodule, git would run the filters of that submodule's config.
  '--ignore-submodules=dirty',
];

/** An entry that differs on disk, or has a conflict: its mode on disk, then its path. */
const TRACKED = /^(?:1 .[^.] (?:\S+ ){3}(\d+) (?:\S+ ){2}|u (?:\S+ ){5}(\d+) (?:\S+ ){3})(.*)$/s;

export async function statusOf(repo: Repo): Promise<Status> {
  const status: Status = { modified: [], deleted: [], untracked: [], folders: [], ignored: [] };
  for (const line of await gitFields(repo, ['status', ...OPTIONS])) {
    const [, mode, conflictMode, tracked] = TRACKED.exec(line) ?? [];
    const path = line.slice(2).replace(/\/$/, '');
    if (tracked) status[Number(mode ?? conflictMode) === 0 ? 'deleted' : 'modified'].push(tracked);
    else if (line.startsWith('?')) status[line.endsWith('/') ? 'folders' : 'untracked'].push(path);
    else if (line.startsWith('!')) status.ignored.push(path);
    else status.head ??= /^# branch\.oid (\w+)$/.exec(line)?.[1];
  }
  return status;
}
