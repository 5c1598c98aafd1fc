import { createHash, randomUUID } from 'node:crypto';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/**
 * Writes a file for an agent to read, and gives its path. The name follows from the content and the file appears
 * whole, so sessions that start together never see half a policy, or each other's.
 */
export function writeSupportFile(supportDir: string, name: string, content: string): string {
  const path = join(supportDir, `${createHash('sha256').update(content).digest('hex').slice(0, 12)}-${name}`);
  const draft = join(supportDir, randomUUID());
  mkdirSync(supportDir, { recursive: true, mode: 0o700 });
  writeFileSync(draft, content, { mode: 0o600 });
  renameSync(draft, path);
  return path;
}
