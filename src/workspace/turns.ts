import { commonDirOf } from './repository.ts';

const lastInLine = new Map<string, Promise<unknown>>();

/** Runs writes to one repository and its worktrees one after another, since each takes several git calls. */
export async function inTurn<T>(checkout: string, work: () => Promise<T>): Promise<T> {
  const key = commonDirOf(checkout);
  const turn = (lastInLine.get(key) ?? Promise.resolve()).then(work, work);
  lastInLine.set(key, turn);
  try {
    return await turn;
  } finally {
    if (lastInLine.get(key) === turn) lastInLine.delete(key);
  }
}
