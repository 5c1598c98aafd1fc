import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import type { Capture, LargeFile } from '../core/workspace.ts';
import { areUnchanged, type Memory, markFiles, memoryOf, type Stored } from './capture-memory.ts';
import { convertedInIndex, mayConvert, storeExactBytes } from './exact-bytes.ts';
import { fieldsInput, git, type Repo, repoAt } from './git.ts';
import { isAttributesFile, type OddEntries, oddEntriesOf } from './index-facts.ts';
import { contentOf } from './known-config.ts';
import { isAmong, largeAmong } from './large-files.ts';
import { digestOf } from './manifest.ts';
import { renewObject } from './objects.ts';
import { type BytePath, onDisk, statOf, toText } from './paths.ts';
import { readIfIntact } from './ready-file.ts';
import { isCheckout } from './repository.ts';
import { type Status, statusOf } from './status.ts';
import { setEntries, stagedTree, withIndexCopy } from './trees.ts';
import { storeUnseen } from './unseen.ts';

/**
 * Which large uncommitted files are named in `large` and not copied into the repository:
 * all of them, the untracked ones, or only those that a worktree was given and that are still as they came.
 * The exact bytes of a large file that git holds in another form are never copied.
 */
type LeftOut = 'all' | 'untracked' | 'given';

/** The uncommitted files to put into an index and to take out of it. */
interface Plan {
  written: BytePath[];
  removed: BytePath[];
  /** Git's status says nothing about the bytes of these. */
  revealed: BytePath[];
  mayConvert: boolean;
  /** The uncommitted `.gitattributes`. */
  rules: string;
}

export function capture(repo: Repo, leftOut: LeftOut = 'given'): Promise<Capture> {
  return withIndexCopy(repo, async (scratch, indexStamp) => {
    const memory = await memoryOf(repo, indexStamp);
    const { index, revealed, status } = await lookAt(scratch, memory);
    const { head, modified, deleted, folders, ignored } = status;
    const unreadable = new Set(status.untracked.filter((path) => !canStore(repo, path)));
    const untracked = status.untracked.filter((path) => !unreadable.has(path));
    const spared = await sparedFiles(repo, { modified, untracked }, leftOut);
    const isSpared = new Set(spared.map(({ path }) => path));
    const isUntracked = new Set(untracked);
    const attributes = [...modified, ...deleted, ...untracked, ...ignored].filter(isAttributesFile);
    const plan: Plan = {
      written: [...modified, ...untracked].filter((path) => !isSpared.has(path)),
      removed: [...deleted, ...[...isSpared].filter((path) => !isUntracked.has(path))],
      revealed,
      mayConvert: mayConvert(await repo.config(), index.hasAttributes || attributes.length > 0),
      rules: attributes.join() + contentOf(attributes.map((path) => join(repo.root, toText(path)))),
    };
    const { tree, exact, tooLarge } = await treesFor(scratch, plan, memory);
    const large = [...spared, ...(await largeAmong(repo, tooLarge))];
    const repositories = repositoriesAmong(repo, index, folders);
    const unseen = await storeUnseen(repo, [...ignored, ...unreadable, ...repositories]);
    return { head, staged: index.staged, tree, exact, unseen, repositories, ...(large.length > 0 && { large }) };
  });
}

export async function repositoriesIn(repo: Repo): Promise<BytePath[]> {
  const [entries, { folders }] = await Promise.all([oddEntriesOf(repo), statusOf(repo)]);
  return repositoriesAmong(repo, entries, folders);
}

export function innerRepo({ root, env }: Repo, path: BytePath): Repo {
  return repoAt(join(root, toText(path)), env);
}

async function lookAt(scratch: Repo, memory: Memory) {
  const needsRevealing = (memory.index?.overlooked.length ?? 0) > 0;
  const [index, early] = await Promise.all([
    memory.index ?? readIndex(scratch, memory),
    needsRevealing ? undefined : statusOf(scratch),
  ]);
  // Setting an entry anew clears assume-unchanged and skip-worktree. What a sparse checkout leaves out stays marked.
  const hidden = index.overlooked.filter(({ tag, path }) => tag === 'h' || statOf(scratch.root, path));
  await setEntries(scratch, hidden);
  const status = early && hidden.length === 0 ? early : await statusOf(scratch);
  return { index, revealed: hidden.map(({ path }) => path), status };
}

async function readIndex(scratch: Repo, memory: Memory) {
  const [staged, entries] = await Promise.all([stagedTree(scratch), oddEntriesOf(scratch)]);
  if (staged && renewObject(await scratch.config(), staged)) memory.loose.add(staged);
  memory.index = { ...entries, staged };
  return memory.index;
}

async function sparedFiles(
  repo: Repo,
  { modified, untracked }: Pick<Status, 'modified' | 'untracked'>,
  leftOut: LeftOut,
): Promise<LargeFile[]> {
  if (leftOut === 'all') return largeAmong(repo, [...modified, ...untracked]);
  if (leftOut === 'untracked') return largeAmong(repo, untracked);
  const given = readIfIntact(repo.root)?.large ?? [];
  // Even if the child has staged or committed them.
  const paths = given.map(({ path }) => path);
  return (await largeAmong(repo, paths)).filter((file) => isAmong(given, file));
}

async function treesFor(scratch: Repo, plan: Plan, memory: Memory): Promise<Stored> {
  const digest = digestOf(JSON.stringify(plan));
  const { last, index } = memory;
  if (last?.plan === digest && (await areUnchanged(scratch, last.marks))) return last;

  const { written, removed, revealed, rules } = plan;
  const earlier = memory.conversions?.rules === rules ? memory.conversions.suspects : undefined;
  const suspects = [...new Set([...(earlier ?? []), ...written, ...revealed])];
  const marks = await markFiles(scratch, plan.mayConvert ? suspects : written);
  await updateIndex(scratch, ['--force-remove'], removed);
  await updateIndex(scratch, ['--add', '--remove', '--replace'], written);
  const [tree, converted] = await Promise.all([
    index?.staged && written.length + removed.length === 0 ? index.staged : git(scratch, ['write-tree']),
    plan.mayConvert ? convertedInIndex(scratch, earlier && suspects) : [],
  ]);
  const paths = converted.map(({ path }) => path);
  if (!earlier) memory.conversions = { rules, suspects: [...paths, ...written, ...removed] };
  const unmarked = paths.filter((path) => !marks.has(path));
  for (const [path, mark] of await markFiles(scratch, unmarked)) marks.set(path, mark);

  const tooLarge = (await largeAmong(scratch, paths)).map(({ path }) => path);
  await updateIndex(scratch, ['--force-remove'], tooLarge);
  await storeExactBytes(
    scratch,
    converted.filter(({ path }) => !tooLarge.includes(path)),
  );
  const exact = converted.length > 0 ? await git(scratch, ['write-tree']) : tree;
  const config = await scratch.config();
  const ids = [index?.staged ?? tree, tree, exact];
  memory.loose = new Set(ids.filter((id) => renewObject(config, id)));
  memory.last = { plan: digest, marks, tree, exact, tooLarge };
  return memory.last;
}

function repositoriesAmong(repo: Repo, { submodules }: OddEntries, untrackedFolders: BytePath[]): BytePath[] {
  return [...new Set([...submodules.map(({ path }) => path), ...untrackedFolders])]
    .filter((path) => isCheckout(innerRepo(repo, path).root))
    .sort();
}

async function updateIndex(scratch: Repo, options: string[], paths: BytePath[]): Promise<void> {
  if (paths.length > 0) await git(scratch, ['update-index', ...options, '-z', '--stdin'], fieldsInput(paths));
}

function canStore({ root }: Repo, path: BytePath): boolean {
  try {
    if (!statOf(root, path)?.isSymbolicLink()) accessSync(onDisk(root, path), constants.R_OK);
    return true;
  } catch {
    return false;
  }
}
