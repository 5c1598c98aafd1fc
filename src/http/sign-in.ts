import { createHash, randomBytes } from 'node:crypto';
import { readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Home, makePrivateFolder } from '../config/home.ts';
import { LIMITS } from '../core/limits.ts';

// A link ends up in process lists and in the browser's history, so it holds a code that works once, not the token.

export function signInLink(url: string, home: Home): string {
  const code = randomBytes(24).toString('base64url');
  const folder = folderOf(home);
  makePrivateFolder(folder);
  for (const name of readdirSync(folder)) if (!isFresh(join(folder, name))) rmSync(join(folder, name), { force: true });
  writeFileSync(fileOf(code, home), '', { mode: 0o600 });
  return `${url}/#code=${code}`;
}

export function redeem(code: string, home: Home): boolean {
  const file = fileOf(code, home);
  const isValid = isFresh(file);
  rmSync(file, { force: true });
  return isValid;
}

function isFresh(file: string): boolean {
  return (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0) > Date.now() - LIMITS.signInSeconds * 1000;
}

function fileOf(code: string, home: Home): string {
  return join(folderOf(home), createHash('sha256').update(code).digest('hex'));
}

function folderOf(home: Home): string {
  return join(home.root, 'sign-in');
}
