import { posix } from 'node:path';
import { isScratch } from '../../confined/places.ts';
import { ANY, isLiteral, isPattern } from '../../marks.ts';
import { isStream } from '../../paths/access.ts';
import { relativeTo } from '../../paths/known-folders.ts';
import { isOutput, looksLikeFile } from '../../paths/names.ts';
import { noteWritten } from '../../shell/redirects.ts';
import { hold, isFolder, pathsOf, reach } from '../call.ts';
import type { ProgramCall } from '../program.ts';
import { has, type Parsed, valuesOf } from '../program.ts';

/** `cp`, `mv` and `ln`: what arrives keeps its name, so the destination is more than the last operand. */
export function transfers(access: 'copy' | 'move' | 'link') {
  return (call: ProgramCall, parsed: Parsed): void => {
    const { inquiry } = call;
    const sources = [...parsed.operands];
    const [folder] = valuesOf(parsed, '-t --target-directory');
    const destination = folder ?? (sources.length > 1 ? sources.pop() : undefined) ?? '.';
    const isIntoFolder =
      !looksLikeFile(destination) || pathsOf(call, destination).some((path) => isFolder(inquiry, path));
    reach(call, destination, 'write');
    for (const source of sources) {
      // A list of files may be empty or long, which makes another operand the last.
      if (folder === undefined && (isPattern(destination) || parsed.operands.length === 1))
        reach(call, source, 'write');
      if (access === 'move' && isThrownAway(call, source, destination)) hold(call, 'discards', source);
      if (access === 'link') checkLinkTarget(call, source, destination);
      else reach(call, source, access);
      const arrivals = isIntoFolder ? namesBrought(call, source, parsed).map((name) => `${destination}/${name}`) : [];
      for (const path of arrivals) reach(call, path, 'write');
      for (const text of pathsOf(call, source).flatMap((path) => inquiry.written.get(path) ?? [])) {
        noteWritten(inquiry, call.state, [destination, ...arrivals], [text]);
      }
    }
    if (access === 'link') inquiry.hasLinked = true;
  };
}

/** Build output and single files may be removed unasked, so work must not come to pass for either. */
function isThrownAway(call: ProgramCall, source: string, destination: string): boolean {
  if (pathsOf(call, destination).some(isStream)) return true;
  if (isDisposable(call, source)) return false;
  const mayBeFolder = pathsOf(call, source).some(
    (path) => call.inquiry.disk.stat(path)?.isDirectory() ?? !posix.basename(path).includes('.'),
  );
  if (isDisposable(call, destination)) return mayBeFolder || isPattern(source);
  return mayBeFolder && !isPattern(source) && looksLikeFile(destination);
}

function isDisposable(call: ProgramCall, word: string): boolean {
  const { folders, disk, sandbox } = call.inquiry;
  return pathsOf(call, word)
    .map((path) => disk.follow(path) ?? '')
    .every((path) => isOutput(relativeTo(folders.workspace, path) ?? '') || (sandbox && isScratch(folders, path)));
}

export function truncates(call: ProgramCall, { operands }: Parsed): void {
  for (const file of operands) if (!isDisposable(call, file)) hold(call, 'discards', file);
}

/** What is unpacked takes the archive's name, less its ending. */
export function decompresses(call: ProgramCall, { operands }: Parsed): void {
  for (const file of operands) reach(call, file.replace(/[._-](gz|z|bz2?|xz|lzma)$/i, ''), 'write');
}

/** A link is a way to change its target, which is relative to the link's own folder. */
function checkLinkTarget(call: ProgramCall, target: string, link: string): void {
  // The sandbox refuses a write through a link as it does any other.
  const access = call.inquiry.sandbox ? 'use' : 'write';
  if (/^[/~]/.test(target)) reach(call, target, access);
  else reach(call, `${link.endsWith('/') || link === '.' ? link : posix.dirname(link)}/${target}`, access);
}

function namesBrought(call: ProgramCall, source: string, parsed: Parsed): string[] {
  if (has(parsed, '--parents')) return [source];
  const name = posix.basename(source);
  if (name !== '.' && !has(parsed, '-T --no-target-directory')) return [name];
  const contents = pathsOf(call, source).flatMap((path) => call.inquiry.disk.expand(`${path}/${ANY}`));
  return contents.map((path) => posix.basename(path));
}

/** An archive may hold any name, `.git/hooks/…` too, so it is unpacked unasked only into a folder further down. */
export function unpacksInto(options: string) {
  return (call: ProgramCall, parsed: Parsed): void => {
    const folders = valuesOf(parsed, options);
    const isBelow = (path: string) => relativeTo(call.inquiry.folders.workspace, call.inquiry.disk.follow(path) ?? '');
    if (folders.length !== 1 || !folders.flatMap((folder) => pathsOf(call, folder)).every(isBelow)) {
      hold(call, 'hiddenFiles');
    }
    for (const folder of folders) reach(call, folder, 'move');
    call.inquiry.hasLinked = true;
  };
}

/** Codex's editor, whose patch names its files in headers. */
export function applyPatch(call: ProgramCall): undefined {
  const patch = [...call.args, ...(call.args.length === 0 ? (call.input ?? []) : [])].join('\n');
  const headers = [...patch.matchAll(/^[ \t]*\*\*\* (Add File|Update File|Delete File|Move to):(.*)$/gm)];
  if (headers.length === 0 || !isLiteral(patch)) hold(call, 'hiddenFiles');
  for (const [, kind, path = ''] of headers) reach(call, path.trim(), kind === 'Delete File' ? 'remove' : 'write');
}

export function copyBlocks(call: ProgramCall): undefined {
  hold(call, 'unknown');
  for (const word of call.args) {
    if (/^[io]f=/.test(word)) reach(call, word.slice(3), word.startsWith('i') ? 'read' : 'write');
  }
}

/** `tar -c` writes its archive, and takes its operands from the folder that `-C` names. */
export function packs(call: ProgramCall, parsed: Parsed): void {
  for (const archive of valuesOf(parsed, '-f --file')) if (archive !== '-') reach(call, archive, 'write');
  for (const folder of valuesOf(parsed, '-C --directory')) {
    for (const operand of parsed.operands) reach(call, `${folder}/${operand}`, 'copy');
  }
}
