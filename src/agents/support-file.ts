import { createHash, randomUUID } from 'node:crypto';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Writes a file for an agent to read, and gives its path. The name follows from the content, so sessions never clash. */
export function writeSupportFile(supportDir: string, name: string, content: string): string {
  const path = join(supportDir, contentName(name, content));
  writeWhole(path, content);
  return path;
}

export function contentName(name: string, content: string): string {
  return `${createHash('sha256').update(content).digest('hex').slice(0, 12)}-${name}`;
}

/** An agent that starts at the same moment never sees half of the file. */
export function writeWhole(path: string, content: string): void {
  const draft = `${path}.${randomUUID()}`;
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  writeFileSync(draft, content, { mode: 0o600 });
  renameSync(draft, path);
}
