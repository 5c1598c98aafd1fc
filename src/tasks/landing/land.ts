import { LegateError } from '../../core/errors.ts';
import type { Landing, Piece } from '../../core/landing.ts';
import { LIMITS } from '../../core/limits.ts';
import { plural } from '../../core/text.ts';
import { searchTasks } from '../../store/task-search.ts';
import { type Repo, repoAt } from '../../workspace/git.ts';
import { isAncestor, makeCommit } from '../../workspace/history.ts';
import { commitsBetween, parentsOf } from '../../workspace/join.ts';
import { holderOf, moveBranch, tipOf } from '../../workspace/move-branch.ts';
import { treeOf } from '../../workspace/trees.ts';
import { withCheckoutLock } from '../control/locking.ts';
import { markBroughtIn } from '../control/merge.ts';
import type { Outcome, Run } from '../run.ts';
import type { Services } from '../services.ts';
import { checkersOf } from './checks.ts';
import { combining } from './clear-up.ts';
import { Combiner, piecesOf } from './combination.ts';
import { undoHalfMove } from './leftovers.ts';
import { openPullRequest } from './pull-request.ts';
import { goalOf, type Trouble } from './repair.ts';
import { unmergedOwnersOf } from './rules.ts';

interface Lander extends Landing {
  run: Run;
  services: Services;
  repo: Repo;
}

/** Takes a finished task's work to its branch, or to a pull request. Its worktree stays as it is until that is done. */
export function runLanding(run: Run, landing: Landing, services: Services): Promise<Outcome> {
  const lander = { ...landing, run, services, repo: repoAt(landing.checkout, run.env) };
  const lead = landing.mode === 'pr' ? 'The pull request is not ready.' : `Not landed on ${landing.branch}.`;
  return combining(run, services, lead, async () => {
    await undoHalfMove(run.id, run.env, services.store);
    await (landing.mode === 'pr' ? propose(lander) : land(lander));
    return 'completed' as const;
  });
}

async function land(lander: Lander): Promise<void> {
  const { run, services, repo, branch } = lander;
  // The daemon may have died just after the branch moved.
  for (let tries = 0; !(await hasLanded(lander)); tries++) {
    run.signal.throwIfAborted();
    const from = await requireTip(lander);
    if (tries >= LIMITS.landingTries)
      throw new LegateError('wrong_state', `The branch moved ${plural(tries, 'time')} during the landing. Retry.`);
    if (tries > 0) run.remark(`${branch} moved during the landing, so the work was brought up to date again.`);
    const to = await asOneStep(await combineOnto(() => from, lander), from, lander);
    if (to === from) break;
    const holder = await holderOf(repo, branch);
    const move = () => {
      run.signal.throwIfAborted();
      const branchMove = { branch, from, to, holder };
      run.advance({ branchMove });
      return moveBranch(repo, branchMove).finally(() => run.advance({ branchMove: undefined }));
    };
    if (await (holder === undefined ? move() : withCheckoutLock(holder, services, move, run))) break;
  }
  const { onto, commit, pieces = [] } = run.task.progress.combination ?? {};
  const isNew = commit !== undefined && commit !== onto;
  const said = isNew ? `Landed on ${branch} as ${commit.slice(0, 10)}.` : `There was nothing new to land on ${branch}.`;
  if (isNew) run.found({ landed: commit });
  const owners = unmergedOwnersOf(run.task, services.store);
  await markBroughtIn(owners, pieces, run.env, services.store);
  run.remark(said);
}

async function propose(lander: Lander): Promise<void> {
  const { run, repo } = lander;
  const tip = await requireTip(lander);
  // The forge shows conflicts with the base, so the work stays where it began, unless that holds uncommitted work.
  const start = async (pieces: Piece[]) => {
    const base = pieces.at(-1)?.base;
    return base && (await isAncestor(repo, base, tip)) ? base : tip;
  };
  const commit = await combineOnto(start, lander);
  if (commit !== run.task.progress.combination?.onto) await openPullRequest(commit, lander);
  else run.remark('No pull request was opened, since the task changed nothing.');
}

async function combineOnto(startOf: (pieces: Piece[]) => string | Promise<string>, lander: Lander): Promise<string> {
  const { run, services, checkout } = lander;
  const owners = unmergedOwnersOf(run.task, services.store);
  const pieces = await piecesOf(owners, run, services);
  const onto = await startOf(pieces);
  const combiner = new Combiner({
    ...{ run, services, checkout, owners, pieces, onto },
    checkers: run.task.verified ? checkersOf(run.task, services.store) : [],
    suffix: '-check',
    goals: () => goalsOfBothSides(pieces[0]?.base ?? onto, onto, lander),
  });
  return (await combiner.combine()).commit;
}

/** A landing is one step in the branch's first-parent history, since the commits on the way were never checked. */
async function asOneStep(commit: string, from: string, { run, repo }: Lander): Promise<string> {
  const { combination } = run.task.progress;
  if (!combination || commit === from || (await parentsOf(repo, commit))[0] === from) return commit;
  const tree = await treeOf(repo, commit);
  const merge = await makeCommit(repo, { tree, parents: [from, commit], message: run.task.name });
  run.advance({ combination: { ...combination, commit: merge } });
  return merge;
}

async function hasLanded({ run, repo, branch }: Lander): Promise<boolean> {
  const { combination } = run.task.progress;
  if (!combination || combination.left.length > 0 || combination.repair) return false;
  // A commit that was never on a branch may have been collected since.
  return isAncestor(repo, combination.commit, await tipOf(repo, branch)).catch(() => false);
}

async function requireTip({ repo, branch }: Lander): Promise<string> {
  const tip = await tipOf(repo, branch);
  if (tip) return tip;
  throw new LegateError(
    'not_found',
    `The branch ${branch}, on which the task began, is gone from ${repo.root} or has no commit. Make it again and retry, or use "merge".`,
  );
}

/** The task's goal, and what has reached the branch since it began: for a task that landed, its goal too. */
async function goalsOfBothSides(base: string, onto: string, lander: Lander): Promise<Trouble['goals']> {
  const { run, repo, branch } = lander;
  const { store } = lander.services;
  const commits = await commitsBetween(repo, base, onto, LIMITS.repairCommits);
  const filter = { statuses: ['completed' as const], project: run.task.project, limit: LIMITS.maxListRows };
  const recent = searchTasks(store.db, filter);
  const others = commits.toReversed().map(({ id, subject }): [string, string] => {
    const task = recent.find(({ findings }) => (findings.landed ?? findings.commit) === id);
    return [`Already on ${branch}, commit ${id.slice(0, 10)}`, task ? goalOf(task, store) : subject];
  });
  return [[`The goal of "${run.task.name}"`, goalOf(run.task, store)], ...others];
}
