import { LIMITS } from '../core/limits.ts';
import type { Capture } from '../core/workspace.ts';
import { fieldsOf, type Repo, runGit } from './git.ts';
import { writeObject } from './objects.ts';
import type { BytePath } from './paths.ts';
import { Recent } from './recent.ts';

// A capture lists what was there but is not in its trees, in a blob.

const lists = new Recent<Buffer>(LIMITS.rememberedAnswers);

export async function storeUnseen(repo: Repo, paths: BytePath[]): Promise<string> {
  const list = Buffer.from(paths.map((path) => `${path}\0`).join(''), 'latin1');
  return remember(await writeObject(repo, 'blob', list), list);
}

export async function unseenIn(repo: Repo, { unseen }: Pick<Capture, 'unseen'>): Promise<Set<BytePath>> {
  const list = lists.get(unseen) ?? (await runGit(repo, ['cat-file', 'blob', unseen])).stdout;
  remember(unseen, list);
  return new Set(fieldsOf(list));
}

function remember(id: string, list: Buffer): string {
  if (list.length <= LIMITS.rememberedAnswerBytes) lists.set(id, list);
  return id;
}
