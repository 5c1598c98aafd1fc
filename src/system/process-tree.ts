import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS } from '../core/limits.ts';
import { limitTagFor, limitTagOf } from './limit-tag.ts';
import { HAS_PROC } from './process-proc.ts';
import { isIn, type ProcessEntry, type ProcessIdentity, readTable, readTableNow, variableOf } from './process-table.ts';

/** Inherited by everything in a tree, so that processes which left their parent can still be found. */
export const TREE_VARIABLE = 'LEGATE_TREE';

export interface ProcessTree {
  tag: string;
  root?: ProcessIdentity;
}

const POLL_MS = HAS_PROC ? 15 : 100;
const KILL_PASSES = 20;

/** Ends every process of these trees: SIGTERM first, SIGKILL for what outlasts the grace period. */
export async function endTrees(trees: ProcessTree[], graceMs = LIMITS.killGraceSeconds * 1000): Promise<void> {
  let members = membersOf(trees, [], await readTable());
  if (members.length === 0) return;
  signalAll(members, 'SIGTERM');
  const deadline = performance.now() + graceMs;
  while ((await isAnyAlive(members)) && performance.now() < deadline) await sleep(POLL_MS);
  // A dying process may have forked once more, so look again until nothing is found.
  for (let pass = 0; pass < KILL_PASSES; pass++) {
    members = membersOf(trees, members, await readTable());
    if (members.length === 0) return;
    signalAll(members, 'SIGKILL');
    await sleep(POLL_MS);
  }
}

/** The roots, their process groups, whatever carries their tags or limit tags, and all descendants of those. */
export function membersOf(trees: ProcessTree[], known: ProcessIdentity[], table = readTableNow()): ProcessEntry[] {
  const others = table.all().filter(({ pid }) => pid !== process.pid);
  const tags = new Set(trees.map(({ tag }) => tag));
  const limitTags = new Set<number | undefined>(trees.map(({ tag }) => limitTagFor(tag)));
  const seeds = [...trees.flatMap(({ root }) => root ?? []), ...known];
  const members = new Set(
    others.filter(
      (entry) =>
        seeds.some(({ pid, started }) => pid === entry.pid && started === entry.started) ||
        limitTags.has(limitTagOf(entry.pid)) ||
        tags.has(variableOf(entry.pid, TREE_VARIABLE, table) ?? ''),
    ),
  );
  for (const member of members) {
    for (const entry of others) if (entry.parent === member.pid || entry.group === member.pid) members.add(entry);
  }
  return [...members];
}

async function isAnyAlive(members: ProcessIdentity[]): Promise<boolean> {
  const table = await readTable();
  return members.some((member) => isIn(table, member));
}

function signalAll(members: ProcessIdentity[], signal: NodeJS.Signals): void {
  for (const { pid } of members) {
    try {
      process.kill(pid, signal);
    } catch {
      // It ended by itself in the meantime.
    }
  }
}
