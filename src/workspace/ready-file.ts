import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { gitDirOf, readOrEmpty } from './repository.ts';

/** Written last, in the worktree's git folder: a worktree without it was never handed out. */
const READY_FILE = 'legate.json';

const readySchema = z.object({
  branch: z.string(),
  base: z.string(),
  copied: z.array(z.string()),
  /** Missing in a worktree that an older version made. */
  checkout: z.string().optional(),
  /** The checkout's large untracked files, as they were when the worktree got them. */
  large: z.array(z.object({ path: z.string(), mode: z.string(), id: z.string() })).optional(),
});

type Ready = z.infer<typeof readySchema>;

export function readReadyFile(worktreePath: string): Ready | undefined {
  const text = readOrEmpty(join(gitDirOf(worktreePath), READY_FILE));
  return text ? readySchema.parse(JSON.parse(text)) : undefined;
}

/** A child can write to a git folder, and what it leaves there must not stop its actions from being judged. */
export function readIfIntact(worktreePath: string): Ready | undefined {
  try {
    return readReadyFile(worktreePath);
  } catch {
    return undefined;
  }
}

export function worktreeFieldsOf({ branch, base, copied }: Ready) {
  return { branch, base, copied };
}

export async function writeReadyFile(worktreePath: string, ready: Ready): Promise<void> {
  const file = join(gitDirOf(worktreePath), READY_FILE);
  await writeFile(`${file}.new`, JSON.stringify(ready));
  await rename(`${file}.new`, file);
}
