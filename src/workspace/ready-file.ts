import { existsSync, readFileSync } from 'node:fs';
import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { gitDirOf } from './repository.ts';

/** Written last, in the worktree's git folder: a worktree without it was never handed out. */
const READY_FILE = 'legate.json';

const readySchema = z.object({
  branch: z.string(),
  base: z.string(),
  copied: z.array(z.string()),
  /** Missing in a worktree that an older version made. */
  checkout: z.string().optional(),
});

type Ready = z.infer<typeof readySchema>;

export function readReadyFile(worktreePath: string): Ready | undefined {
  const file = join(gitDirOf(worktreePath), READY_FILE);
  return existsSync(file) ? readySchema.parse(JSON.parse(readFileSync(file, 'utf8'))) : undefined;
}

export async function writeReadyFile(worktreePath: string, ready: Ready): Promise<void> {
  const file = join(gitDirOf(worktreePath), READY_FILE);
  await writeFile(`${file}.new`, JSON.stringify(ready));
  await rename(`${file}.new`, file);
}
