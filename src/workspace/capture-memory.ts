import { LIMITS } from '../core/limits.ts';
import type { Repo } from './git.ts';
import type { OddEntries } from './index-facts.ts';
import { contentOf, type RepoConfig } from './known-config.ts';
import { blobIdOf, renewObject } from './objects.ts';
import { pacer } from './pace.ts';
import { type BytePath, statOf } from './paths.ts';
import { Recent } from './recent.ts';
import { isSettled, stampOf } from './stamps.ts';

// A task takes five snapshots or more, and most are alike. What is known here lets those start only `git status`.

/** What holds of one checkout while its index, its config and its packs stay as they are. */
export interface Memory {
  /** The ids of what is staged, and of the last trees, that were loose objects. Gc may take those at any time. */
  loose: Set<string>;
  index?: OddEntries & { staged?: string };
  /** The files that were stored in another form or differed from the index, under these `.gitattributes`. */
  conversions?: { rules: string; suspects: BytePath[] };
  last?: Stored;
}

/** The trees that were made of a set of uncommitted files. */
export interface Stored {
  /** A digest of which files were written, deleted and left out. */
  plan: string;
  marks: Marks;
  tree: string;
  exact: string;
  /** Files that git holds in another form, and whose own bytes were too large to copy. */
  tooLarge: BytePath[];
}

/** Each file's stamp. One that was written a moment ago has the id of its content too. */
type Marks = Map<BytePath, { stamp: string; id?: string }>;

const memories = new Recent<{ state: string; config: RepoConfig; memory: Memory }>(LIMITS.rememberedFolders);

export async function memoryOf(repo: Repo, indexStamp: string): Promise<Memory> {
  const config = await repo.config();
  const state = [
    indexStamp,
    stampOf(statOf(config.commonDir, 'objects/pack')),
    contentOf(config.attributeFiles),
  ].join();
  const known = memories.get(repo.root);
  const isTrue = known?.state === state && known.config === config;
  if (isTrue && [...known.memory.loose].every((id) => renewObject(config, id))) return known.memory;
  return memories.set(repo.root, { state, config, memory: { loose: new Set() } }).memory;
}

/** Call after deleting objects. */
export function forgetCaptures(): void {
  memories.clear();
}

/** Call before git reads the files. */
export async function markFiles(repo: Repo, paths: BytePath[]): Promise<Marks> {
  const marks: Marks = new Map();
  const pace = pacer();
  for (const path of paths) {
    await pace();
    const stat = statOf(repo.root, path);
    const isInDoubt = stat && (stat.isDirectory() || !isSettled(stat));
    marks.set(path, { stamp: stampOf(stat), id: isInDoubt ? await contentIdOf(repo, path) : undefined });
  }
  return marks;
}

export async function areUnchanged(repo: Repo, marks: Marks): Promise<boolean> {
  const pace = pacer();
  for (const [path, { stamp, id }] of marks) {
    await pace();
    if (stampOf(statOf(repo.root, path)) !== stamp) return false;
    if (id !== undefined && (id === '' || id !== (await contentIdOf(repo, path)))) return false;
  }
  return true;
}

/** Empty for a link or a submodule, which is then never taken to be unchanged. */
async function contentIdOf(repo: Repo, path: BytePath): Promise<string> {
  return (await blobIdOf(repo, path)) ?? '';
}
