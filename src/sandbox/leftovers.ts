import { rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { type Home, realPathOf } from '../config/home.ts';
import { namesIn } from '../system/folders.ts';
import { isInFolder } from '../workspace/moves.ts';
import { removeFolder } from '../workspace/remove-folder.ts';
import { readOrEmpty } from '../workspace/repository.ts';
import { removeTmpFolder, sandboxesFolderOf, socketPathOf } from './folders.ts';
import { removeStub, type Stub } from './stubs.ts';

const STUBS_FILE = 'stubs.json';
const stubList = z.array(z.object({ path: z.string(), text: z.string().optional() }));

/** So that the next daemon finds them, should this one be killed. */
export function recordStubs(folder: string, stubs: Stub[]): void {
  writeFileSync(join(folder, STUBS_FILE), JSON.stringify(stubs));
}

/** Clears away what the sandboxes of a killed daemon left, in the user's repositories too. */
export async function clearLeftovers(home: Home): Promise<void> {
  const all = realPathOf(sandboxesFolderOf(home));
  const folders = namesIn(all).map((name) => join(all, name));
  if (folders.length === 0) return;
  endCommandsOf(all);
  for (const folder of folders) {
    for (const stub of stubsIn(folder)) removeStub(stub);
    rmSync(socketPathOf(folder), { force: true });
    // A session's /tmp lasts until the session is closed.
    const check = /^c_\w+/.exec(basename(folder))?.[0];
    if (check) await removeTmpFolder(check);
  }
  await removeFolder(all);
}

/**
 * Ends the entry programs in this folder, and with them their commands. A command task would outlive its daemon,
 * and removing a stub would lift that wall from it. Seatbelt's rules need no stub to hold.
 */
export function endCommandsOf(folder: string): void {
  for (const pid of namesIn('/proc').filter((name) => /^\d+$/.test(name))) {
    const [, flag, script = ''] = readOrEmpty(`/proc/${pid}/cmdline`).split('\0');
    if (flag !== '-p' || basename(script) !== 'entry' || !isInFolder(folder, script)) continue;
    try {
      process.kill(Number(pid), 'SIGKILL');
    } catch {}
  }
}

function stubsIn(folder: string): Stub[] {
  try {
    return stubList.parse(JSON.parse(readOrEmpty(join(folder, STUBS_FILE))));
  } catch {
    return [];
  }
}
