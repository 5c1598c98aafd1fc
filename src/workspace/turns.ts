import { commonDirOf } from './repository.ts';

const lastInLine = new Map<string, Promise<unknown>>();

/** Runs writes to one repository and its worktrees one after another, since each takes several git calls. */
export function inTurn<T>(checkout: string, work: () => Promise<T>): Promise<T> {
  return inLine(commonDirOf(checkout), work);
}

/** Starts `work` once all earlier work with the same key has ended, and at once if there is none. */
export async function inLine<T>(key: string, work: () => Promise<T>): Promise<T> {
  const turn = lastInLine.get(key)?.then(work, work) ?? work();
  lastInLine.set(key, turn);
  try {
    return await turn;
  } finally {
    if (lastInLine.get(key) === turn) lastInLine.delete(key);
  }
}
