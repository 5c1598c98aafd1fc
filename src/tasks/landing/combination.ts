import { isDeepStrictEqual } from 'node:util';
import { FailureError } from '../../core/failure.ts';
import type { Combination, Conflict, Piece } from '../../core/landing.ts';
import type { ChildTask } from '../../core/task.ts';
import type { Worktree } from '../../core/workspace.ts';
import { commitsCopies, keptOutOf } from '../../workspace/branch.ts';
import { type Repo, repoAt } from '../../workspace/git.ts';
import { makeCommit, resolveRef } from '../../workspace/history.ts';
import { joinPiece, parentsOf, scratchCommit, unresolvedIn } from '../../workspace/join.ts';
import { toBytePath } from '../../workspace/paths.ts';
import { pathsChanged, treeOf } from '../../workspace/trees.ts';
import { removeWorktree, saveWorktree } from '../../workspace/worktree.ts';
import { type WorktreeOwner, worktreeOf } from '../control/worktree-owners.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';
import { checkersOf, checkIn, passOf, soundPassesOf, subfolderOf, writersOf } from './checks.ts';
import { dropRepair } from './clear-up.ts';
import { addRepair, awaitRepair, countRepair, failureOfRepair, type Trouble } from './repair.ts';
import { conflictWords, redWords } from './troubles.ts';
import { folderIn, makeWorktree, prepareRepair, type Site } from './worktrees.ts';

interface Job extends Site {
  onto: string;
  pieces: Piece[];
  /** None where the result need not be verified. */
  checkers: ChildTask[];
  /** Tells the worktree in which the checks run from the task's own. */
  suffix?: string;
  goals(): Promise<Trouble['goals']>;
}

/** Commits what is in each worktree, and gives the work of those that changed anything. */
export async function piecesOf(owners: WorktreeOwner[], { env }: Run, { store }: Services): Promise<Piece[]> {
  const pieces: Piece[] = [];
  for (const owner of owners) {
    const worktree = worktreeOf(owner, store);
    const tip = await saveWorktree(worktree, env, owner.name);
    const repo = repoAt(worktree.checkout, env);
    const copied = await keptOutOf(repo, worktree, tip);
    const isSquashed = await commitsCopies(repo, { ...worktree, copied }, tip);
    if (tip !== worktree.base) pieces.push({ taskId: owner.id, base: worktree.base, tip, isSquashed });
  }
  return pieces;
}

/** Merges pieces onto a commit until the result passes their checks. Each step is stored, so a restart goes on. */
export class Combiner {
  private readonly repo: Repo;

  constructor(private readonly job: Job) {
    this.repo = repoAt(job.checkout, job.run.env);
  }

  async combine(): Promise<Combination> {
    const { run, onto } = this.job;
    await this.begin();
    for (;;) {
      run.signal.throwIfAborted();
      const { state } = this;
      const [piece] = state.left;
      if (state.repair) await this.finishRepair(state.repair);
      else if (state.onto !== onto) this.moveOnto(onto);
      else if (piece) await this.add(piece);
      else if (state.commit === onto || (await this.passesChecks())) return this.state;
    }
  }

  /** A worktree with the result so far, and nothing of an earlier one. */
  async worktree(): Promise<Worktree> {
    const { run, services, owners, suffix } = this.job;
    const { worktree, commit } = this.state;
    if (worktree) await removeWorktree(worktree, run.env, { force: true });
    const subfolder = subfolderOf(owners[0] ?? run.task, services.store);
    return makeWorktree({ id: run.id, suffix, from: commit, subfolder }, this.job, (made) =>
      this.save({ worktree: made }),
    );
  }

  private get state(): Combination {
    const { combination } = this.job.run.task.progress;
    if (combination) return combination;
    throw new Error('The combination has not begun.');
  }

  private save(patch: Partial<Combination>): void {
    this.job.run.advance({ combination: { ...this.state, ...patch } });
  }

  /** What an earlier run has merged and repaired counts for as long as the pieces are the same. */
  private async begin(): Promise<void> {
    const { run, services, onto, pieces } = this.job;
    const earlier = run.task.progress.combination;
    const isSame = earlier && isDeepStrictEqual(earlier.pieces, pieces);
    if (isSame && (await resolveRef(this.repo, `${earlier.commit}^{commit}`))) return;
    await dropRepair(run, services);
    const passed = await soundPassesOf(run.task, this.repo, services.store);
    run.advance({ combination: { onto, pieces, commit: onto, left: pieces, passed, worktree: earlier?.worktree } });
  }

  private moveOnto(onto: string): void {
    const { state } = this;
    const sofar = { taskId: this.job.run.id, base: state.onto, tip: state.commit };
    this.save({ onto, commit: onto, left: [sofar, ...state.left] });
  }

  private async add(piece: Piece): Promise<void> {
    const owner = this.job.services.store.tasks.get(piece.taskId);
    const joined = await joinPiece(this.repo, this.state.commit, piece, owner.name);
    if ('commit' in joined) this.save({ commit: joined.commit, left: this.state.left.slice(1) });
    else await this.repairConflict(joined.conflict, joined.parents);
  }

  private async repairConflict(conflict: Conflict, parents: string[], unresolved?: string[]): Promise<void> {
    const { store } = this.job.services;
    const owner = store.tasks.get(this.state.left[0]?.taskId ?? this.job.run.id);
    const checker = checkersOf(owner, store).at(-1) ?? writersOf(owner, store).at(-1);
    const words = conflictWords(unresolved ?? conflict.paths, owner.name, unresolved !== undefined);
    if (!checker) throw new FailureError({ kind: 'workspace', message: `${words.what}. Merge the work by hand.` });
    await this.startRepair({ ...words, checker }, { parents, conflict });
  }

  /** False if a repair has been started. */
  private async passesChecks(): Promise<boolean> {
    const { run, services, checkers, pieces } = this.job;
    const { commit } = this.state;
    const tree = await treeOf(this.repo, commit);
    const due = checkers.filter((checker) => !this.state.passed.includes(passOf(checker, tree, services.store)));
    if (due.length === 0 && checkers.length > 0) run.note('These very files have passed the check already.');
    if (due.length === 0) return true;
    const { path } = await this.worktree();
    for (const checker of due) {
      const cwd = folderIn(path, subfolderOf(checker, services.store));
      const check = await checkIn(cwd, checker, run, services);
      if (!check.passed) {
        // A merge that fails the check is replaced, so that no search through history meets it.
        const isTasks = pieces.some(({ tip }) => tip === commit);
        const parents = isTasks ? [commit] : await parentsOf(this.repo, commit);
        await this.startRepair({ ...redWords(checker, check), checker }, { parents });
        return false;
      }
      this.save({ passed: [...this.state.passed, passOf(checker, tree, services.store)] });
    }
    return true;
  }

  private async startRepair(
    trouble: Omit<Trouble, 'goals' | 'hasWorktree'>,
    repair: { parents: string[]; conflict?: Conflict },
  ): Promise<void> {
    const { run, services } = this.job;
    const goals = await this.job.goals();
    services.store.commit(() => {
      this.save({ repair: { ...repair, taskId: addRepair({ ...trouble, goals, hasWorktree: true }, run, services) } });
    });
  }

  private async finishRepair({ taskId, parents, conflict }: NonNullable<Combination['repair']>): Promise<void> {
    const { run, services } = this.job;
    const { store } = services;
    if (store.tasks.get(taskId).status === 'pending')
      await prepareRepair(taskId, conflict?.ours ?? this.state.commit, conflict, this.job);
    const repair = await awaitRepair(taskId, run, services);
    const failure = failureOfRepair(repair);
    if (failure || !repair.worktree) throw failure ?? new Error(`The repair ${taskId} has no worktree.`);

    const tree = await treeOf(this.repo, await saveWorktree(repair.worktree, run.env, repair.name));
    const unresolved = conflict ? await unresolvedIn(this.repo, tree, conflict.ours) : [];
    if (conflict && unresolved.length > 0) {
      const marked = await scratchCommit(this.repo, tree, conflict.ours);
      run.advance({ repairRounds: (run.task.progress.repairRounds ?? 0) + repair.rounds });
      await dropRepair(run, services);
      return this.repairConflict({ ...conflict, marked }, parents, unresolved);
    }
    const message = store.tasks.get(this.state.left[0]?.taskId ?? run.id).name;
    const commit = await makeCommit(this.repo, { tree, parents, message });
    const passed = [...this.state.passed, ...(await soundPassesOf(repair, this.repo, store))];
    const oneSided = conflict ? await this.oneSidedIn(conflict, tree) : [];
    store.commit(() => {
      this.save({ commit, passed, left: this.state.left.slice(conflict ? 1 : 0), repair: undefined });
      store.tasks.advance(taskId, { disposal: 'merged' });
      if (conflict) store.tasks.update(taskId, { findings: { ...repair.findings, resolvedConflicts: true } });
      countRepair(repair, run);
      if (oneSided.length > 0)
        run.remark(`Look closely: only one side of the conflict stays in ${oneSided.join(', ')}.`);
    });
    await removeWorktree(repair.worktree, run.env, { force: true });
  }

  private async oneSidedIn({ paths, ours, theirs }: Conflict, tree: string): Promise<string[]> {
    const changed = await Promise.all([ours, theirs].map((side) => pathsChanged(this.repo, side, tree)));
    return paths.filter((path) => changed.some((each) => !each.has(toBytePath(path))));
  }
}
