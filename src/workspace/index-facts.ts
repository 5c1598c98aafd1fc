import { type Repo, runGit } from './git.ts';
import type { BytePath } from './paths.ts';
import { LIST_ENTRIES, parseEntry, SUBMODULE, type TreeEntry } from './trees.ts';

/** The few entries of an index that need more care than a plain file. */
export interface OddEntries {
  /** Marked assume-unchanged (`h`) or skip-worktree (`S` or `s`), so that git does not look at their files. */
  overlooked: (TreeEntry & { tag: string })[];
  submodules: TreeEntry[];
  hasAttributes: boolean;
}

/** Searching the text spares making an object for each of, say, 200,000 entries. */
const ODD_ENTRY = new RegExp(String.raw`\0((?:[hsS] |. ${SUBMODULE} )[^\0]*)`, 'g');

export async function oddEntriesOf(repo: Repo): Promise<OddEntries> {
  const listing = `\0${(await runGit(repo, LIST_ENTRIES)).stdout.toString('latin1')}`;
  // A copy, since a part of a string keeps the whole in memory.
  const odd = [...listing.matchAll(ODD_ENTRY)].map(([, line]) => parseEntry(structuredClone(line ?? '')));
  return {
    overlooked: odd.filter(({ tag }) => /[hsS]/.test(tag)),
    submodules: odd.filter(({ mode }) => mode === SUBMODULE),
    hasAttributes: listing.includes('.gitattributes\0'),
  };
}

export function isAttributesFile(path: BytePath): boolean {
  return /(^|\/)\.gitattributes$/.test(path);
}
