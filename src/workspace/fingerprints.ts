import type { Dirent } from 'node:fs';
import { LIMITS } from '../core/limits.ts';
import { pacer } from './pace.ts';
import { type BytePath, statOf, toText } from './paths.ts';
import { Recent } from './recent.ts';
import { Readings } from './stamps.ts';
import { entriesOf, hashFile, walkFiles } from './walk.ts';

/** Some of a folder's files, by their paths from it. */
interface Selection {
  /** Equal for two selections that match the same paths. */
  name: string;
  matches: (path: string) => boolean;
  /** Names that are walked even though they are those of caches. */
  wantedCaches?: string[];
}

const known = new Recent<{ folders: Readings<Dirent[]>; hashes: Readings<string> }>(LIMITS.rememberedFolders);

/**
 * Hashes of the selected files' content and mode. Read from disk, so that nothing told to git can hide a change.
 * A folder or a file whose stamp is as it was is not read again.
 */
export async function fingerprintsOf(root: string, selection: Selection): Promise<Record<string, string>> {
  const { name, matches, wantedCaches } = selection;
  const key = `${root}\0${name}`;
  const size = LIMITS.rememberedFiles;
  const { folders, hashes } =
    known.get(key) ?? known.set(key, { folders: new Readings(size), hashes: new Readings(size) });
  const pace = pacer();
  const list = async (prefix: BytePath) => {
    await pace();
    // The dot leads through a link, so the stamp is of the folder that is read.
    return folders.of(prefix, statIfInReach(root, `${prefix}.`), async () =>
      entriesOf(root, prefix).filter((entry) => !entry.isFile() || matches(toText(prefix + entry.name))),
    );
  };

  const found = new Map<string, string>();
  for await (const path of walkFiles(root, { followLinks: true, wantedCaches, list })) {
    const text = toText(path);
    if (!matches(text)) continue;
    await pace();
    const stat = statIfInReach(root, path);
    // A link's stamp says nothing about the file that it leads to.
    const hash = await hashes.of(
      path,
      stat?.isFile() ? stat : undefined,
      async () => (await hashFile(root, path)).hash,
    );
    // Names that are not UTF-8 can read alike, and each must count.
    found.set(text, (found.get(text) ?? '') + hash);
  }
  return Object.fromEntries(found);
}

function statIfInReach(root: string, path: BytePath) {
  try {
    return statOf(root, path);
  } catch {
    return undefined;
  }
}
