import { parseChoice } from '../../core/agent-choice.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { pauseViewOf } from '../../core/pause.ts';
import { oneLine } from '../../core/text.ts';
import { usageViewOf } from '../../core/usage.ts';
import { requireTopLevel } from '../../sessions/authority.ts';
import { agentLoads } from '../../tasks/admission.ts';
import { waitForDrain, workInPool } from '../../tasks/draining.ts';
import { averageDurationMs, estimatedWaitMs, pauseOnNewTask } from '../../tasks/queue-estimate.ts';
import type { Slot } from '../../tasks/slots.ts';
import type { Call, DaemonServices, Handlers } from '../call.ts';
import type { InputOf } from '../contract/index.ts';
import type { PoolView, poolOperations } from '../contract/pool.ts';
import { sentences } from '../views/common.ts';
import { viewCluster } from '../views/machines.ts';
import { jsonBytes, leadingThatFit } from '../views/pages.ts';
import { useBoard } from './board.ts';
import { briefMetrics } from './metrics.ts';

export const poolHandlers: Handlers<keyof typeof poolOperations> = {
  async pool(input, call) {
    const { action, name, role, state } = input;
    if (/^(context|message)_/.test(action)) return useBoard(input, call);
    if (action === 'metrics') return briefMetrics(input, call);
    if (action !== 'status' && action !== 'workers') steer(input, call);
    if (action === 'drain' && input.wait_seconds)
      await waitForDrain(call.services.store, input.wait_seconds, call.signal);
    const cluster = await viewCluster(call.services);
    const machines = cluster.machines && leadingThatFit(cluster.machines, LIMITS.replyBytes / 2);
    const view = { ...viewPool(call), ...cluster, machines };
    const matching = view.workers.filter(
      (slot) =>
        (name ?? slot.name) === slot.name && (role ?? slot.role) === slot.role && (state ?? slot.state) === slot.state,
    );
    const workers = leadingThatFit(matching, LIMITS.replyBytes - 2000 - jsonBytes([machines, view.pauses]));
    const cut = sentences(
      workers.length < matching.length && `workers: only ${workers.length} of ${matching.length}. Filter them.`,
      machines?.length !== cluster.machines?.length &&
        `machines: only ${machines?.length} of ${cluster.machines?.length}. "legate jobs" lists all.`,
    );
    return { ...view, workers, cut };
  },
  pool_status: async (_, call) => ({ ...(await viewCluster(call.services)), ...viewPool(call) }),
};

function steer({ action, size }: InputOf<'pool'>, { caller, services }: Call): void {
  const { store, config, scheduler } = services;
  requireTopLevel(caller, 'change the pool');
  if (action === 'scale') {
    const { min_workers, max_workers } = config.current();
    if (size === undefined || size < min_workers || size > max_workers) {
      throw new LegateError(
        'invalid',
        `scale needs a size from ${min_workers} to ${max_workers}. Those bounds are min_workers and max_workers in ${services.home.config}.`,
      );
    }
    store.settings.set('poolSize', size === max_workers ? null : size);
  }
  if (action === 'drain' || action === 'resume') store.settings.set('isDraining', action === 'drain');
  if (action === 'resume') {
    scheduler.slots.reviveAll();
    scheduler.pauses.liftAll();
  }
  if (action === 'reset_budget') store.settings.set('poolSpentAtReset', store.settings.get('poolUsage').knownCostUsd);
  scheduler.kick();
}

function viewPool({ caller: { env }, services }: Call): PoolView {
  const { store, config, scheduler, ledger } = services;
  const { min_workers, max_workers } = config.orDefault();
  const slots = scheduler.slots.list();
  const draining = store.settings.get('isDraining');
  const pool = ledger.pool();
  const pauses = scheduler.pauses.list().flatMap((pause) => {
    const view = !pause.taskId && pauseViewOf(pause);
    return view && pause.agent ? { agent: pause.agent, until: view.until, reason: oneLine(view.reason, 300) } : [];
  });
  const loads = agentLoads(scheduler.slots, services);
  const left = draining ? workInPool(store) : undefined;
  const blocked = left?.filter(({ status }) => status === 'blocked').map(({ id }) => id) ?? [];
  return {
    size: scheduler.size(),
    min_workers,
    max_workers,
    busy: slots.filter(({ taskId }) => taskId).length,
    available: draining ? 0 : slots.filter(({ state }) => state === 'idle').length,
    draining,
    tasks: store.tasks.counts(),
    paused_agents: [...new Set(pauses.map(({ agent }) => parseChoice(agent).agent))],
    pauses: pauses.length > 0 ? pauses : undefined,
    capped_agents: loads.length > 0 ? loads : undefined,
    drained: left && left.length === 0,
    blocked_task_ids: blocked.length > 0 ? blocked.slice(0, LIMITS.listRows) : undefined,
    average_duration_ms: averageDurationMs(services),
    estimated_wait_ms: estimatedWaitMs(store.tasks.countOf('queued') + 1, services, pauseOnNewTask(env, services)),
    usage: usageViewOf(store.settings.get('poolUsage')),
    spent_usd: Number(pool.usage.knownCostUsd.toPrecision(10)),
    budget_usd: pool.capUsd,
    uptime_seconds: Math.floor(process.uptime()),
    workers: slots.map((slot) => viewSlot(slot, services)),
  };
}

function viewSlot(
  { name, state, taskId, startedAt, tasksDone }: Slot,
  { store }: DaemonServices,
): PoolView['workers'][number] {
  const task = taskId === undefined ? undefined : store.tasks.get(taskId);
  return {
    name,
    role: task?.spec.kind === 'agent' ? task.spec.agentType : 'general-purpose',
    state,
    task_id: taskId,
    worktree: task?.worktree?.path,
    branch: task?.worktree?.branch,
    uptime_seconds: Math.max(0, Math.floor((Date.now() - startedAt) / 1000)),
    tasks_done: tasksDone,
  };
}
