import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Environment } from '../core/environment.ts';
import { messageOf } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { Task } from '../core/task.ts';
import { hasEnded } from '../core/task-status.ts';
import { expireCaches } from '../sandbox/caches.ts';
import { removeTmpFolder } from '../sandbox/folders.ts';
import { workspaceOf } from '../sessions/worktrees.ts';
import type { Retained } from '../store/retention.ts';
import { lineageOf } from '../store/steps.ts';
import { dropSnapshots } from '../workspace/snapshot.ts';
import { dropMergeRecord } from '../workspace/worktree.ts';
import { Reclaimer } from './reclaiming.ts';
import type { Services } from './services.ts';

const DAY_MS = 86_400_000;

interface PruneRequest {
  days: number;
  env: Environment;
  isDryRun?: boolean;
  /** A repository in which less than this could be freed is left to git's gc. */
  minBytes?: number;
}

interface Pruned {
  tasks: number;
  sessions: number;
  bytes: number;
  /** Work whose worktree is not merged, and was left alone. */
  unmerged: { id: string; path: string }[];
  problems: string[];
}

export function cutoffFor(days: number): number {
  return Date.now() - days * DAY_MS;
}

/** Removes the logs, transcripts and snapshots of work that ended more than `days` ago. Calls are served meanwhile. */
export async function prune(request: PruneRequest, services: Pick<Services, 'home' | 'store'>): Promise<Pruned> {
  const { retention } = services.store;
  const cutoff = cutoffFor(request.days);
  const pruned: Pruned = nothingPruned();
  const reclaimer = new Reclaimer();
  for (let last: Retained | undefined; ; ) {
    const batch = retention.olderThan(cutoff, LIMITS.expiryBatch, last);
    if (batch.length === 0) break;
    for (const entry of batch) {
      await expire(entry, request, { pruned, reclaimer }, services).catch((error: unknown) => {
        if (pruned.problems.length < LIMITS.listRows) pruned.problems.push(`${entry.id}: ${messageOf(error)}`);
      });
      await nextTurn();
    }
    last = batch.at(-1);
  }
  if (request.isDryRun) return pruned;
  await expireCaches(services.home, cutoff);
  const { bytes, problems } = await reclaimer.free(request.minBytes ?? 0, services);
  return { ...pruned, bytes: pruned.bytes + bytes, problems: [...pruned.problems, ...problems] };
}

/** For work that is about to be removed, whatever its age. */
export async function expireNow(
  id: string,
  env: Environment,
  reclaimer: Reclaimer,
  services: Pick<Services, 'home' | 'store'>,
): Promise<void> {
  const entry = services.store.retention.find(id);
  if (entry) await expire(entry, { days: 0, env }, { pruned: nothingPruned(), reclaimer }, services);
}

function nothingPruned(): Pruned {
  return { tasks: 0, sessions: 0, bytes: 0, unmerged: [], problems: [] };
}

async function expire(
  entry: Retained,
  { env, isDryRun }: PruneRequest,
  { pruned, reclaimer }: { pruned: Pruned; reclaimer: Reclaimer },
  services: Pick<Services, 'home' | 'store'>,
): Promise<void> {
  const { store, home } = services;
  const { id } = entry;
  if (!store.retention.holds(entry)) return;
  const task = store.tasks.find(id);
  const lineage = task ? lineageOf(task, store) : [];
  // A step is not finished work while its flow goes on.
  if (lineage.some(({ status }) => !hasEnded(status))) return;

  const { worktree, disposal } = task ? { ...task, ...task.progress } : store.sessions.get(id);
  if (worktree && !disposal && existsSync(worktree.path)) pruned.unmerged.push({ id, path: worktree.path });
  const logs = join(home.logs, id);
  pruned[task ? 'tasks' : 'sessions']++;
  pruned.bytes += sizeOf(logs);
  if (isDryRun) return;

  // In the same tick as the check above, so that a retry cannot start in between and lose its log.
  store.commit(() => {
    store.retention.dropTranscript(id);
    if (task) store.tasks.advance(id, { before: undefined, after: undefined, contested: undefined, isExpired: true });
  });
  rmSync(logs, { recursive: true, force: true });
  const workspace = workspaceOf(id, snapshotFolderOf(lineage), env, services);
  const hasRun = task?.spec.kind === 'agent' && task.executions.length > 0;
  if (hasRun || (task && existsSync(workspace.stateDir)))
    reclaimer.add(await dropSnapshots(workspace, id), entry.since);
  if (worktree && disposal) reclaimer.add(await dropMergeRecord(worktree, env), entry.since);
  await removeTmpFolder(task?.sessionId ?? id);
  store.retention.forget(entry);
}

/** A worktree shares its refs with the checkout, which outlives it. */
function snapshotFolderOf(lineage: Task[]): string {
  const folders = lineage.flatMap(({ worktree, cwd }) => (worktree ? [worktree.cwd, worktree.checkout] : [cwd]));
  return folders.find((folder) => existsSync(folder)) ?? folders[0] ?? '';
}

function sizeOf(folder: string): number {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.reduce((bytes, name) => bytes + statSync(join(folder, name)).size, 0);
}
