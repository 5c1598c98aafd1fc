import { type ChildTask, type FlowTask, folderOf, hasChild, type Task } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import type { Worktree } from '../../core/workspace.ts';
import { setUpWorktree } from '../../sessions/worktrees.ts';
import { countedStepsOf, lineageOf, repairsOf, type TaskReader } from '../../store/steps.ts';
import { resetWorktree } from '../../workspace/branch.ts';
import { checkoutKeyOf } from '../../workspace/repository.ts';
import { noteSetUpFiles } from '../../workspace/set-up-files.ts';
import { removeWorktree } from '../../workspace/worktree.ts';
import { withCheckoutLock } from '../control/locking.ts';
import { ownsWorktree, worktreeOf } from '../control/worktree-owners.ts';
import { checkersOf, checkIn, checkNameOf, writersOf } from '../landing/checks.ts';
import { combining } from '../landing/clear-up.ts';
import { Combiner, piecesOf } from '../landing/combination.ts';
import { addRepair, awaitRepair, countRepair, failureOfRepair, goalOf, type Trouble } from '../landing/repair.ts';
import { unmergedOwnersOf } from '../landing/rules.ts';
import { redWords } from '../landing/troubles.ts';
import type { Site } from '../landing/worktrees.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';

/** Checks the work of a parallel flow's steps together, and has it repaired. False if that cannot be done for all of it. */
export async function checkWhole(run: Run<FlowTask>, services: Services): Promise<boolean> {
  const { store } = services;
  const steps = countedStepsOf(run.task, store).filter((step) => writersOf(step, store).length > 0);
  // Work in one repository cannot meet work in another.
  const [group, ...others] = [...new Set(steps.map((step) => checkoutOfWork(step, store)))]
    .map((checkout) => [checkout, steps.filter((step) => checkoutOfWork(step, store) === checkout)] as const)
    .filter(([, together]) => together.length > 1);
  if (!group) return true;
  if (!run.task.progress.combined) {
    const [checkout, together] = group;
    await combining(run, services, 'The steps do not work together.', () => combine(together, checkout, run, services));
  }
  if (others.length === 0) return true;
  run.remark(
    `Not verified: a flow combines its steps in one repository only, so those in ${others.map(([checkout]) => checkout).join(', ')} were checked alone. Give each repository a flow of its own.`,
  );
  return false;
}

async function combine(steps: Task[], checkout: string, run: Run<FlowTask>, services: Services): Promise<void> {
  const { store } = services;
  const owners = steps.flatMap((step) => unmergedOwnersOf(step, store));
  const pieces = await piecesOf(owners, run, services);
  const inPlace = steps.flatMap((step) => writersOf(step, store)).filter((each) => isInPlace(each, run, store));
  const checkers = checkersOf(steps, store);
  const goals: Trouble['goals'] = steps.map((step) => [`The goal of "${step.name}"`, goalOf(step, store)]);
  const newest = owners.toSorted((a, b) => (a.startedAt ?? 0) - (b.startedAt ?? 0)).at(-1);
  if (pieces.length === 0 || !newest) return checkInPlace({ writers: inPlace, checkers, goals }, run, services);

  const site = { run, services, checkout, owners };
  const { base, startedOn } = newest.worktree;
  const onto = run.task.progress.combination?.onto ?? (inPlace.length > 0 ? await commitAsItStands(site) : base);
  const combiner = new Combiner({ ...site, onto, pieces, checkers, goals: async () => goals });
  const { commit, passed, worktree: checked } = await combiner.combine();
  // With no check and no repair, or only one piece, merging the steps gives the very same files.
  const isRepaired = repairsOf(run.task, store).some(({ progress }) => progress.disposal === 'merged');
  if (!isRepaired && (checkers.length === 0 || pieces.length + inPlace.length === 1)) return;

  const made = checked?.base === commit ? checked : await combiner.worktree();
  const worktree = { ...(await withoutTracesOfCheck(made, run)), base: onto, startedOn };
  const combined = { stepIds: owners.map(({ id }) => id), pieces, commit, passed };
  store.commit(() => {
    run.update({ worktree });
    run.advance({ combined, combination: undefined });
  });
}

/** Steps that shared a folder ran one after another, so only the last one's check has seen it all. */
async function checkInPlace(
  { writers, checkers, goals }: { writers: ChildTask[]; checkers: ChildTask[]; goals: Trouble['goals'] },
  run: Run<FlowTask>,
  services: Services,
): Promise<void> {
  const { store } = services;
  if (writers.length === 0) return;
  for (;;) {
    const underWay = repairsOf(run.task, store).find(({ status }) => !hasEnded(status));
    if (underWay) {
      const repair = await awaitRepair(underWay.id, run, services);
      const failure = failureOfRepair(repair);
      if (failure) throw failure;
      countRepair(repair, run);
    }
    const ran = [...writers, ...repairsOf(run.task, store).filter(hasChild)].toSorted(
      (a, b) => (a.endedAt ?? 0) - (b.endedAt ?? 0),
    );
    const files = ran.at(-1)?.progress.after?.id;
    const passed = ran.filter(({ verified, progress }) => verified && files && progress.after?.id === files);
    const isDue = (checker: ChildTask) =>
      !passed.some((each) => checkNameOf(each, store) === checkNameOf(checker, store));
    const red = await firstRed(checkers.filter(isDue), run, services);
    if (!red) return;
    addRepair({ ...red, goals, hasWorktree: false }, run, services);
  }
}

async function firstRed(checkers: ChildTask[], run: Run<FlowTask>, services: Services) {
  for (const checker of checkers) {
    const { cwd } = checker;
    const check = await withCheckoutLock(cwd, services, () => checkIn(cwd, checker, run, services), run);
    if (!check.passed) return { ...redWords(checker, check), checker };
  }
  return undefined;
}

/** Its work is in the flow's own folder: it had no worktree below the flow, or that has been merged. */
function isInPlace(writer: Task, run: Run<FlowTask>, store: TaskReader): boolean {
  const lineage = lineageOf(writer, store);
  const below = lineage.slice(
    0,
    lineage.findIndex(({ id }) => id === run.id),
  );
  return below.filter(ownsWorktree).every(({ progress }) => progress.disposal === 'merged');
}

function checkoutOfWork(step: Task, store: TaskReader): string {
  const [owner] = unmergedOwnersOf(step, store);
  if (owner) return worktreeOf(owner, store).checkout;
  return step.worktree?.checkout ?? checkoutKeyOf(folderOf(writersOf(step, store).at(-1) ?? step));
}

/** A commit with the checkout's files, uncommitted work included, as a worktree starts from. */
async function commitAsItStands({ run: { id, env, signal }, services, checkout }: Site): Promise<string> {
  const worktree = await setUpWorktree({ id, cwd: checkout, env, signal }, services, () => {});
  await removeWorktree(worktree, env, { force: true });
  return worktree.base;
}

/** What the check made or rewrote is not the flow's work. */
async function withoutTracesOfCheck(worktree: Worktree, { env }: Run<FlowTask>): Promise<Worktree> {
  await resetWorktree(worktree, env);
  return noteSetUpFiles(worktree, env);
}
