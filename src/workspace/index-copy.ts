import { randomUUID } from 'node:crypto';
import { closeSync, constants, copyFileSync, fstatSync, openSync, readSync, statSync, utimesSync } from 'node:fs';
import { LegateError } from '../core/errors.ts';
import { stampOf } from './stamps.ts';

const CHECKSUM_BYTES = 20;

/** Copies an index, if there is one, and gives a text that differs for any other index. */
export function copyIndex(source: string, target: string): string {
  const stat = statSync(source, { throwIfNoEntry: false });
  if (!stat) return '';
  if (!stat.isFile()) throw new LegateError('wrong_state', `${source} is not a file. Delete it, and run "git reset".`);
  copyFileSync(source, target, constants.COPYFILE_FICLONE);
  // Git rereads files that are as new as the index. A fresh date on the copy would hide edits to those.
  const seconds = Math.floor(stat.mtimeMs / 1000);
  utimesSync(target, seconds, seconds);
  const wasReplaced = stampOf(statSync(source, { throwIfNoEntry: false })) !== stampOf(stat);
  return wasReplaced ? randomUUID() : `${stampOf(stat)} ${checksumOf(target)}`;
}

function checksumOf(index: string): string {
  const file = openSync(index, 'r');
  try {
    const checksum = Buffer.alloc(CHECKSUM_BYTES);
    readSync(file, checksum, 0, CHECKSUM_BYTES, Math.max(0, fstatSync(file).size - CHECKSUM_BYTES));
    return checksum.toString('hex');
  } finally {
    closeSync(file);
  }
}
