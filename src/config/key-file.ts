import { randomBytes } from 'node:crypto';
import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';

/** The key in a file that only this user can read. It is made on first use, and again if the file is emptied. */
export function keyIn(path: string): string {
  const stored = existsSync(path) ? readFileSync(path, 'utf8').trim() : '';
  const key = stored || randomBytes(32).toString('base64url');
  if (!stored) writeFileSync(path, `${key}\n`, { mode: 0o600 });
  chmodSync(path, 0o600);
  return key;
}
