import type { JobProgress } from '../../core/remote.ts';
import type { ApprovalState } from '../../core/session.ts';
import type { RemoteTask } from '../../core/task.ts';
import { NO_USAGE, type Usage } from '../../core/usage.ts';
import type { Decided } from '../../sessions/gate.ts';
import { unpricedMessage } from '../../sessions/ledger.ts';
import type { Store } from '../../store/store.ts';
import type { Run } from '../../tasks/run.ts';
import type { Services } from '../../tasks/services.ts';
import type { Update, UpdateEntry } from '../wire.ts';
import {
  changeRemote,
  expireApprovals,
  mirroredApprovalId,
  mirrorIdOf,
  questionOf,
  showWaiting,
} from './mirror-session.ts';

type WorkerTask = NonNullable<Update['source']>;

/** Writes what a worker reports into the local store. An update that comes twice counts once. */
export function applyUpdate(
  run: Run<RemoteTask>,
  remote: JobProgress,
  update: Update,
  services: Pick<Services, 'store' | 'ledger' | 'lifecycle'>,
): void {
  const { store, ledger } = services;
  const { machine, source, entries } = update;
  const sessionId = mirrorIdOf(remote.job);
  if (!source) return;
  const known = remote.source?.id === source.id && remote.machine === machine ? remote.source : undefined;
  if (known && source.seq < known.seq) return;
  if (!known) recordPickup(run, remote, machine, source, store);

  let question = known && questionOf(sessionId, store);
  for (const { seq, entry } of entries) {
    if (known && seq <= known.seq) continue;
    if (entry.type === 'waiting') question = entry.question;
    else record(entry, remote.job, run.id, store);
  }
  const { id, seq, usage, rounds, isStalled, warnings } = source;
  run.update({ rounds, isStalled, findings: { ...run.task.findings, warnings } });
  changeRemote(run.id, store, () => ({ machine, source: { id, seq, usage } }));
  showWaiting(sessionId, question, services);
  const added = usageSince(known?.usage ?? NO_USAGE, usage);
  if (added) ledger.record({ sessionId, taskId: run.id }, added, unpricedMessage(source.agent, source.model));
}

function recordPickup(
  run: Run<RemoteTask>,
  remote: JobProgress,
  machine: string,
  source: WorkerTask,
  store: Store,
): void {
  const { agent, model } = source;
  const { title, cwd, depth } = run.task;
  const id = mirrorIdOf(remote.job);
  run.update({ machine, sessionId: id, spec: { ...run.spec, agent, model } });
  if (remote.machine === undefined) run.note(`Machine ${machine} took it.`);
  else
    run.remark(`It started over on ${machine}, since ${remote.machine} was lost. Any result from there is discarded.`);
  if (store.sessions.find(id)) {
    expireApprovals(id, store);
    return;
  }
  store.sessions.insert({
    id,
    title,
    state: { status: 'running' },
    agent,
    model,
    cwd,
    permissions: run.spec.permissions,
    isOrchestrator: false,
    isMirror: true,
    depth,
    taskId: run.id,
    undelivered: [],
    grants: [],
    usage: NO_USAGE,
    createdAt: Date.now(),
  });
}

function record(entry: Exclude<UpdateEntry, { type: 'waiting' }>, job: string, taskId: string, store: Store): void {
  const sessionId = mirrorIdOf(job);
  if (entry.type !== 'approval') {
    store.events.append({ sessionId, taskId }, entry);
    return;
  }
  const { type: _, ...approval } = entry;
  const id = mirroredApprovalId(job, entry.id);
  const stored = store.approvals.find(id);
  if (stored?.state.status === 'decided' && !overrules(entry.state, stored.state.decision)) return;
  store.approvals.save({ ...approval, id, sessionId, taskId, createdAt: stored?.createdAt ?? Date.now() });
}

/** A decision made here stands, unless the approval lapsed or was decided otherwise before it arrived. */
function overrules(there: ApprovalState, here: Decided['decision']): boolean {
  return there.status === 'decided' ? there.decision !== here : there.status === 'expired';
}

function usageSince(before: Usage, now: Usage): Usage | undefined {
  const grown = (key: Exclude<keyof Usage, 'hasUnpriced'>) => Math.max(0, now[key] - before[key]);
  const added = {
    inputTokens: grown('inputTokens'),
    outputTokens: grown('outputTokens'),
    knownCostUsd: grown('knownCostUsd'),
    hasUnpriced: now.hasUnpriced && !before.hasUnpriced,
  };
  return Object.values(added).some(Boolean) ? added : undefined;
}
