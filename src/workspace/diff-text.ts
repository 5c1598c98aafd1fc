import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { LIMITS } from '../core/limits.ts';
import { byteLength, headOf, plural } from '../core/text.ts';
import type { ManifestSnapshot } from '../core/workspace.ts';
import { type LayerPair, storedChanges } from './compare.ts';
import { runGit } from './git.ts';
import type { PathChange } from './manifest.ts';
import { type BytePath, onDisk, statOf, toText } from './paths.ts';
import { editTree } from './trees.ts';

const SMALLEST_SHARE_BYTES = 400;
const CUT_NOTE = '\n[… the rest of this file is cut …]\n';

/** One patch for each changed file. */
export async function patchSections(pair: LayerPair): Promise<string[]> {
  const { repo, from } = pair;
  const prefix = toText(from.prefix);
  const options = [
    '--no-ext-diff',
    '--no-textconv',
    '--find-renames',
    `--src-prefix=a/${prefix}`,
    `--dst-prefix=b/${prefix}`,
  ];
  const changed = await editTree(repo, from.tree, await storedChanges(pair, from.tree));
  const args = ['diff-tree', '-p', ...options, from.tree, changed, '--'];
  const { stdout, isCut } = await runGit(repo, args, { cutAtBytes: LIMITS.diffReadBytes });
  const sections = stdout.length > 0 ? stdout.toString().split(/(?<=\n)(?=diff --git )/) : [];
  return isCut
    ? ['[The diff is too big to read whole: files after the last one shown are cut.]\n', ...sections]
    : sections;
}

export async function presentContent(
  from: ManifestSnapshot,
  changes: PathChange[],
  maxBytes: number,
): Promise<string[]> {
  const sections = from.isPartial ? ['[The folder is too big to cover whole: changes may be missing.]\n'] : [];
  if (changes.length > 0)
    sections.push('[Outside git there is no earlier content. Changed files are shown as they are now.]\n');
  const share = Math.min(maxBytes, Math.ceil(LIMITS.diffReadBytes / changes.length));
  for (const { path, change } of changes) {
    const content = change === 'deleted' ? '' : await startOfFile(from.root, path, share);
    sections.push(`=== ${change} ${JSON.stringify(toText(path))}\n${content}`);
  }
  return sections;
}

/** Shares the room out among the files, so that one huge file cannot push out the rest. */
export function fitSections(sections: string[], maxBytes: number): string {
  if (sections.reduce((sum, section) => sum + byteLength(section), 0) <= maxBytes) return sections.join('');
  const noteFor = (count: number) => (count > 0 ? `[… ${plural(count, 'more file')} cut …]\n` : '');
  let room = maxBytes - byteLength(noteFor(sections.length));
  let reserved = 0;
  const shown = sections.filter((section, position) => {
    reserved += Math.min(byteLength(section), SMALLEST_SHARE_BYTES);
    return position === 0 || reserved <= room;
  });

  const bySize = shown
    .map((text, position) => ({ text, position, size: byteLength(text) }))
    .sort((a, b) => a.size - b.size);
  for (const [done, { text, position, size }] of bySize.entries()) {
    const share = Math.floor(room / (bySize.length - done));
    const fitted = size <= share ? text : headOf(text, share - byteLength(CUT_NOTE)) + CUT_NOTE;
    shown[position] = fitted;
    room -= byteLength(fitted);
  }
  return headOf(shown.join('') + noteFor(sections.length - shown.length), maxBytes);
}

async function startOfFile(root: string, path: BytePath, maxBytes: number): Promise<string> {
  // A link is not followed: it may lead to a secret outside the folder.
  if (!statOf(root, path)?.isFile()) return '[not a regular file]\n';
  const bytes = await buffer(createReadStream(onDisk(root, path), { end: Math.max(0, maxBytes) })).catch(
    () => undefined,
  );
  if (!bytes) return '[unreadable]\n';
  if (bytes.includes(0)) return '[binary]\n';
  // The last word goes too: it may be the start of a key, which would no longer be masked.
  const whole = bytes.subarray(0, bytes.findLastIndex((byte) => byte <= 0x20) + 1);
  return bytes.length > maxBytes ? whole.toString() + CUT_NOTE : bytes.toString().replace(/\n?$/, '\n');
}
