import { closeSync, constants, fstatSync, lstatSync, openSync, readFileSync, type Stats } from 'node:fs';
import { codeOf } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { listFirst } from '../core/text.ts';

/**
 * A path relative to a root, with `/` between its parts and one character for each byte.
 * File names need not be valid UTF-8, and decoding one that is not would name another file.
 */
export type BytePath = string;

export function toBytePath(text: string): BytePath {
  return Buffer.from(text).toString('latin1');
}

export function toText(path: BytePath): string {
  return Buffer.from(path, 'latin1').toString();
}

export function onDisk(root: string, path: BytePath): Buffer {
  return Buffer.from(`${toBytePath(root)}/${path}`, 'latin1');
}

/** What is at a path, without following a link there. */
export function statOf(root: string, path: BytePath): Stats | undefined {
  try {
    return lstatSync(onDisk(root, path), { throwIfNoEntry: false });
  } catch (error) {
    if (codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** Empty for a pipe or a device: a child could put one in a file's place, and reading it may never end. */
export function readRegularFile(path: string | Buffer): Buffer {
  const file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    return fstatSync(file).isFile() ? readFileSync(file) : Buffer.alloc(0);
  } finally {
    closeSync(file);
  }
}

/** The folders above a path, outermost first. */
export function parentsOf(path: BytePath): BytePath[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}

export function isWithin(paths: ReadonlySet<BytePath>, path: BytePath): boolean {
  return paths.has(path) || parentsOf(path).some((parent) => paths.has(parent));
}

/** A list for a message. */
export function nameFiles(paths: BytePath[]): string {
  return listFirst(
    [...new Set(paths)].map((path) => JSON.stringify(toText(path))),
    LIMITS.namedFiles,
  );
}
