import { LegateError } from '../../core/errors.ts';
import { describeVerdict } from '../../core/evidence.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Task } from '../../core/task.ts';
import { clip } from '../../core/text.ts';
import { untilAborted } from '../../core/until-aborted.ts';
import { contributorsTo, repairsOf } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';
import type { Repo } from '../../workspace/git.ts';
import { isAncestor, makeCommit, resolveRef } from '../../workspace/history.ts';
import { isBehindRemote, needsForce, pushCommit, type Remote, remoteFor } from '../../workspace/push.ts';
import { treeOf } from '../../workspace/trees.ts';
import { groundsOf } from '../agent/report.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';
import { checkersOf } from './checks.ts';
import { GitHub } from './github.ts';
import { goalOf } from './repair.ts';

interface Proposal {
  run: Run;
  services: Services;
  repo: Repo;
  /** What the pull request goes into. */
  branch: string;
}

/** Pushes the commit to the task's own branch, and opens a draft for it or updates the one that is open. */
export async function openPullRequest(commit: string, { run, services, repo, branch }: Proposal): Promise<void> {
  const { store } = services;
  const head = `legate/${run.id}`;
  const remote = await remoteFor(repo, branch);
  const github = new GitHub(repo, services.spawnFor(), run.signal);
  // First, so that nothing is pushed if gh cannot go on.
  const open = await github.findOpen(head);

  const pushed = await followingRemote(commit, run.task, repo, remote, head);
  run.signal.throwIfAborted();
  run.update({ pullRequest: { ...run.task.pullRequest, pushed } });
  await untilAborted(pushCommit(repo, remote, pushed, head), run.signal).catch((error: unknown) => {
    if (!needsForce(error)) throw error;
    throw new LegateError(
      'wrong_state',
      `${head} on ${remote.name} has commits that Legate did not push, and it overwrites none. Pull them into the task's worktree, then retry.`,
    );
  });

  const body = store.secrets.redact(bodyOf(run.task, store));
  const from = remote.forkOwner ? `${remote.forkOwner}:${head}` : head;
  if (open) await github.update(open, body);
  const url = open ?? (await github.createDraft({ title: run.task.name, body, base: branch, head: from }));
  run.update({ pullRequest: { pushed, url } });
  run.note(`${open ? 'Updated the' : 'Opened a draft'} pull request into ${branch}: ${url}`);
}

/**
 * A commit with the same files that goes on from the remote's branch, so that no push needs force.
 * An earlier commit is taken in only if it has to be: the remote may have refused it, as for a secret in it.
 */
async function followingRemote(commit: string, task: Task, repo: Repo, remote: Remote, head: string): Promise<string> {
  const last = task.pullRequest?.pushed;
  const follows = (older: string, newer: string) => isAncestor(repo, older, newer).catch(() => false);
  if (!last) return commit;
  const seen = await resolveRef(repo, `refs/remotes/${remote.name}/${head}`);
  const isBehind = (each: string) => isBehindRemote(repo, remote, each, head);
  if (((await follows(last, commit)) && (!seen || (await follows(seen, commit)))) || !(await isBehind(commit)))
    return commit;

  // Someone else's commits count once they have been pulled into the worktree.
  const tips = task.progress.combination?.pieces.map(({ tip }) => tip) ?? [];
  const isPulled = seen && (await Promise.all(tips.map((tip) => follows(seen, tip)))).includes(true);
  const isKnown = seen && (isPulled || (await follows(seen, last)));
  const parent = isKnown && !(await isBehind(seen)) ? seen : last;
  const tree = await treeOf(repo, commit);
  if (tree === (await treeOf(repo, parent))) return parent;
  return makeCommit(repo, { tree, parents: [parent, commit], message: task.name });
}

function bodyOf(task: Task, store: Store): string {
  const { verified, findings } = task;
  const all = contributorsTo(task, store).flatMap((each) => [each, ...repairsOf(each, store)]);
  const testFiles = new Set(all.flatMap((each) => each.findings.testFiles ?? []));
  const checks = checkersOf(task, store).map((checker) => {
    const { tally } = (checker.id === task.id ? task : checker).findings.check ?? {};
    return fenced(checker.spec.verify ?? '', store) + (tally ? `\n\nTests: ${tally}.` : '');
  });
  const evidence = findings.evidence && describeVerdict(verified, findings.evidence);
  return [
    `## Goal\n\n${fenced(goalOf(task, store), store)}`,
    `## Evidence\n\n${task.kind === 'flow' && evidence ? evidence : groundsOf({ ...task, status: 'completed' })}`,
    testFiles.size > 0 && `Test or check files changed:\n\n${fenced([...testFiles].join('\n'), store)}`,
    `## Check\n\n${checks.join('\n\n') || 'None.'}`,
    `## The agent's summary\n\n${fenced(store.tasks.textsOf(task.id).result, store)}`,
    `Legate task \`${task.id}\``,
  ]
    .filter(Boolean)
    .join('\n\n');
}

/** In a code block, text mentions nobody and closes no issue. */
function fenced(text: string, { secrets }: Store): string {
  const shown = clip(secrets.redact(text), LIMITS.pullRequestPartBytes);
  const fence = '`'.repeat(Math.max(3, ...(shown.match(/`+/g) ?? []).map(({ length }) => length + 1)));
  return `${fence}text\n${shown}\n${fence}`;
}
