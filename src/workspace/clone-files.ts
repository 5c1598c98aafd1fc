import { constants } from 'node:fs';
import { chmod, copyFile, lstat, mkdir, readFile, readlink, symlink, utimes, writeFile } from 'node:fs/promises';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { codeOf, LegateError, messageOf } from '../core/errors.ts';
import { type FileList, forEachAtOnce, type Listed, unlessOutOfReach } from './file-list.ts';
import { isRelocatable, relocateFile } from './install-records.ts';
import { isInFolder, type Mover } from './moves.ts';
import { type BytePath, onDisk, parentsOf, toText } from './paths.ts';

interface CloneOptions {
  /** Without it, links and texts stay as they are. */
  mover?: Mover;
  /** Files whose text is relocated, besides those in which installers record paths. */
  rewrites?: (path: BytePath) => boolean;
  keepsTimes?: boolean;
  signal?: AbortSignal;
}

/** Never a hard link, through which a write would reach the source. What the target already has stays. */
export async function cloneFiles(list: FileList, options: CloneOptions): Promise<void> {
  const { entries, to } = list;
  try {
    await mkdir(to, { recursive: true });
    const folders = await makeFolders(list, options.signal);
    const files = entries.filter(({ kind, path }) => kind !== 'folder' && folders.has(parentOf(path)));
    await forEachAtOnce(files, (entry) => cloneEntry(list, entry, options).catch(unlessTaken), options.signal);
    if (!options.keepsTimes) return;
    const made = entries.filter(({ kind, path }) => kind === 'folder' && folders.has(path));
    await forEachAtOnce(made, (entry) => setTime(to, entry), options.signal);
  } catch (error) {
    options.signal?.throwIfAborted();
    const fix = codeOf(error) === 'ENOSPC' ? 'Free some disk space' : 'Mend that';
    throw new LegateError('storage', `${list.from} could not be copied: ${messageOf(error)}. ${fix} and try again.`);
  }
}

/** Gives those that are real folders now. A link in the place of one could lead back into the source. */
async function makeFolders({ entries, to }: FileList, signal?: AbortSignal): Promise<Set<BytePath>> {
  const modes = new Map<BytePath, number>();
  for (const { path, kind, mode } of entries) {
    if (!modes.has(parentOf(path))) for (const parent of parentsOf(path)) modes.set(parent, modes.get(parent) ?? 0o777);
    // A folder that its owner cannot write to could be neither filled nor removed.
    if (kind === 'folder') modes.set(path, mode | 0o700);
  }
  const levels: BytePath[][] = [];
  for (const path of modes.keys()) {
    const depth = path.split('/').length;
    levels[depth] ??= [];
    levels[depth].push(path);
  }
  const made = new Set(['']);
  const make = async (path: BytePath) => {
    if (!made.has(parentOf(path))) return;
    const isFolder = await mkdir(onDisk(to, path), modes.get(path)).then(
      () => true,
      async (error: unknown) => {
        if (codeOf(error) !== 'EEXIST') throw error;
        return (await lstat(onDisk(to, path))).isDirectory();
      },
    );
    if (isFolder) made.add(path);
  };
  for (const level of levels) await forEachAtOnce(level ?? [], make, signal);
  return made;
}

async function cloneEntry(list: FileList, entry: Listed, { mover, rewrites, keepsTimes }: CloneOptions) {
  const [source, target] = [onDisk(list.from, entry.path), onDisk(list.to, entry.path)];
  const file = () => ({ from: join(list.from, toText(entry.path)), to: join(list.to, toText(entry.path)) });
  if (entry.kind === 'link') {
    const text = await readlink(source, 'buffer');
    const moved = mover ? relocateLink(text.toString(), file().from, file().to, mover) : text.toString();
    return symlink(moved === text.toString() ? text : moved, target);
  }
  const mayHoldPaths = mover && isRelocatable(`${list.from}/${entry.path}`, entry.size, rewrites?.(entry.path));
  const content = mayHoldPaths ? await relocateFile(await readFile(source), file(), mover) : undefined;
  if (content === undefined) await copyFile(source, target, constants.COPYFILE_FICLONE | constants.COPYFILE_EXCL);
  else {
    await writeFile(target, content, { flag: 'wx', mode: 0o600 });
    await chmod(target, entry.mode);
  }
  if (keepsTimes) await setTime(list.to, entry);
}

/** A link into the source leads into the copy, and one to anywhere else still leads there. */
function relocateLink(text: string, from: string, to: string, mover: Mover): string {
  const leadsTo = resolve(dirname(from), text);
  const moved = mover.path(leadsTo);
  if (isAbsolute(text)) return moved === leadsTo ? text : moved;
  if (resolve(dirname(to), text) === moved) return text;
  return isInFolder(dirname(to), moved) ? relative(dirname(to), moved) : moved;
}

function setTime(root: string, { path, mtimeMs }: Listed): Promise<void> {
  const seconds = Math.max(mtimeMs, 0) / 1000;
  return utimes(onDisk(root, path), seconds, seconds);
}

function parentOf(path: BytePath): BytePath {
  return path.slice(0, Math.max(path.lastIndexOf('/'), 0));
}

function unlessTaken(error: unknown): void {
  if (codeOf(error) !== 'EEXIST') unlessOutOfReach(error);
}
