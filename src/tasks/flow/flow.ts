import { join, relative } from 'node:path';
import { realPathOf } from '../../config/home.ts';
import { LegateError, messageOf } from '../../core/errors.ts';
import { evidenceOfAll } from '../../core/evidence.ts';
import { FailureError } from '../../core/failure.ts';
import type { FlowSpec } from '../../core/flow-task.ts';
import { idFrom } from '../../core/ids.ts';
import { LIMITS } from '../../core/limits.ts';
import type { FlowTask } from '../../core/task.ts';
import { hasChild, isChain, restsOnWeakenedCheck, type Task } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import { clip, oneLine } from '../../core/text.ts';
import { validate } from '../../core/validate.ts';
import { allStepsOf, contributorsTo, lineageOf, repairsOf } from '../../store/steps.ts';
import type { Store } from '../../store/store.ts';
import { checkoutOf } from '../../workspace/repository.ts';
import { lockKeyOf } from '../agent/draft.ts';
import { flowArguments } from '../arguments.ts';
import { stopTasks } from '../control/cancel.ts';
import { mergeWorktrees } from '../control/merge.ts';
import { worktreeOwnersOf } from '../control/worktree-owners.ts';
import type { Drafting } from '../drafts.ts';
import { prepareFolder, saveFolder } from '../folder.ts';
import { CANCELLED, type Outcome, type Run, SHUTTING_DOWN } from '../run.ts';
import type { Services } from '../services.ts';
import { draftRouted } from './drafts.ts';
import { chooseRoute } from './router.ts';
import { mirrorWaiting } from './watch.ts';
import { checkWhole } from './whole.ts';

/** A flow queues its steps and watches them. The scheduler runs them like any other tasks. */
export async function runFlow(unrouted: Run<FlowTask>, services: Services): Promise<Outcome> {
  const { store } = services;
  // The daemon died just after this flow had merged its worktree into the chain.
  if (unrouted.task.progress.disposal === 'merged') return 'completed';
  const run = unrouted.spec.route === 'auto' ? await route(unrouted, services) : unrouted;
  const steps = () => store.tasks.stepsOf(run.id);
  let isCheckedWhole = false;
  try {
    await prepareFolder(run, services);
    run.signal.throwIfAborted();
    startSteps(run, services);
    await watchSteps(run, store);
    run.signal.throwIfAborted();
    const needsWhole = run.spec.route === 'parallel' && !run.spec.pick;
    const isDone = steps().every(({ status }) => status === 'completed');
    isCheckedWhole = !needsWhole || (isDone && (await checkWhole(run, services)));
  } finally {
    const reason: unknown = run.signal.reason;
    if (reason !== SHUTTING_DOWN) {
      await stopTasks(steps(), reason instanceof FailureError ? reason : CANCELLED, services);
      gather(run, steps(), isCheckedWhole, store);
      pointOutNestedTests(run, store);
      await saveFolder(run);
    }
  }
  const outcome = outcomeOf(run, steps());
  if (outcome === 'completed') await mergeIntoChain(run, services);
  return outcome;
}

/** A chain's steps share one folder, so the worktrees of a flow inside it are merged there. */
async function mergeIntoChain(run: Run<FlowTask>, services: Pick<Services, 'store' | 'scheduler'>): Promise<void> {
  const { store } = services;
  const [flow, parent] = lineageOf(run.task, store);
  if (!isChain(parent)) return;
  // Nothing follows, and the caller's merge will find it.
  if (!parent.worktree && store.tasks.stepsOf(parent.id).at(-1)?.id === flow.id) return;
  await mergeWorktrees(worktreeOwnersOf(flow, store), run.env, services, run).catch((error: unknown) => {
    throw new FailureError({
      kind: 'workspace',
      message: `The chain cannot go on with this work. ${messageOf(error)}`,
    });
  });
}

async function route(
  run: Run<FlowTask>,
  services: Drafting['services'] & Pick<Services, 'lifecycle'>,
): Promise<Run<FlowTask>> {
  const { store, lifecycle } = services;
  const { task, env, signal, prompt } = run;
  const input = validate(flowArguments, { ...run.spec.call, route: 'auto', cwd: task.cwd });
  const chosen = await chooseRoute({ ...input, prompt }, { env, signal, subject: { taskId: run.id } }, services);
  signal.throwIfAborted();
  const session = task.ownerId === undefined ? undefined : store.sessions.get(task.ownerId);
  const drafting = { caller: { env, session, depth: task.depth - 1 }, services, nextId: () => idFrom('t') };
  const asFlow =
    chosen.route === 'single' ? { route: 'chain' as const, steps: [{ name: task.name }] } : { route: chosen.route };
  try {
    const { spec, steps } = draftRouted(task, { ...chosen, ...asFlow }, drafting);
    const routed: FlowSpec = {
      kind: 'flow',
      route: chosen.route,
      worktree: 'worktree' in spec && spec.worktree,
      land: run.spec.land,
    };
    store.commit(() => {
      run.update({ spec: routed });
      run.note(`Routed as ${chosen.route}.`);
      lifecycle.add(steps);
    });
    return run.withSpec(routed);
  } catch (error) {
    if (!(error instanceof LegateError)) throw error;
    throw new FailureError({ kind: 'incompatible', message: `The route cannot be run: ${error.message}` });
  }
}

function startSteps(
  run: Run<FlowTask>,
  { store, lifecycle, scheduler }: Pick<Services, 'store' | 'lifecycle' | 'scheduler'>,
): void {
  store.commit(() => {
    moveIntoWorktree(run.task, store);
    for (const { id, status } of store.tasks.stepsOf(run.id)) {
      if (status !== 'pending') continue;
      scheduler.setEnvironment(id, run.env);
      lifecycle.queue(id);
    }
  });
}

function moveIntoWorktree(flow: Task, store: Store): void {
  const { worktree } = flow;
  if (!worktree || flow.progress.combined) return;
  for (const step of allStepsOf(flow, store)) {
    if (checkoutOf(step.cwd) !== worktree.checkout) continue;
    const moved = { ...step, cwd: join(worktree.path, relative(worktree.checkout, realPathOf(step.cwd))) };
    store.tasks.write(hasChild(moved) ? { ...moved, lockKey: lockKeyOf(moved) } : moved);
  }
}

/** Until all steps have ended or a race is won. Meanwhile the flow is blocked whenever a step needs the caller. */
async function watchSteps(run: Run<FlowTask>, store: Store): Promise<void> {
  const look = () => {
    const steps = store.tasks.stepsOf(run.id);
    const winner = run.spec.pick && steps.filter(isWinner).sort((a, b) => (a.endedAt ?? 0) - (b.endedAt ?? 0))[0];
    if (winner) run.advance({ winnerId: winner.id });
    mirrorWaiting(run, winner ? [] : steps);
    return Boolean(winner) || steps.every(({ status }) => hasEnded(status));
  };
  await store.events.until(look, { ids: store.tasks.stepsOf(run.id).map(({ id }) => id), signal: run.signal });
}

function isWinner({ status, verified }: Task): boolean {
  return status === 'completed' && verified;
}

function gather(run: Run<FlowTask>, steps: Task[], isCheckedWhole: boolean, store: Store): void {
  const { winnerId } = run.task.progress;
  const completed = steps.filter(({ id, status }) => status === 'completed' && (!winnerId || id === winnerId));
  const counted = run.spec.route === 'parallel' ? completed : completed.slice(-1);
  const share = Math.floor(LIMITS.resultBytes / (counted.length + 1));
  const results = counted.map(({ id, name }) => {
    const { result } = store.tasks.textsOf(id);
    return counted.length === 1 ? result : `## ${name}\n${clip(result, share)}`;
  });
  const isWhole = isCheckedWhole && (winnerId !== undefined || completed.length === steps.length);
  // A later step finds the check as an earlier one weakened it, and passes.
  const isWeakened = completed.some(restsOnWeakenedCheck);
  const verified = isWhole && !isWeakened && counted.every((step) => step.verified);
  const repairs = repairsOf(run.task, store);
  const changedCheck = repairs.filter((each) => each.verified && each.findings.evidence === 'check_changed');
  const shown = [...completed, ...changedCheck].flatMap(({ findings }) => findings.evidence ?? []);
  store.commit(() => {
    store.tasks.setResult(run.id, results.join('\n\n'));
    run.update({ rounds: [...steps, ...repairs].reduce((sum, { rounds }) => sum + rounds, 0), verified });
    run.found({ evidence: verified || isWeakened ? evidenceOfAll(shown, run.spec.route === 'parallel') : undefined });
  });
}

/** The report lists the files of a flow's own steps only. */
function pointOutNestedTests(run: Run<FlowTask>, store: Store): void {
  const nested = contributorsTo(run.task, store).filter(({ flowId }) => flowId !== run.id);
  const files = new Set(nested.flatMap(({ findings }) => findings.testFiles ?? []));
  if (files.size > 0)
    run.remark(`Look closely: in nested steps, test or check files changed: ${[...files].join(', ')}.`);
}

function outcomeOf(run: Run<FlowTask>, steps: Task[]): Outcome {
  const { winnerId, skipsRemainingSteps } = run.task.progress;
  if (winnerId) return 'completed';
  if (skipsRemainingSteps) return 'cancelled';
  const broken = steps.filter(({ status }) => status !== 'completed');
  const cause = broken.find(({ error }) => error?.kind !== 'dependency_failed') ?? broken[0];
  if (!cause && run.spec.pick) {
    const message =
      'No step passed its check without weakening it. Read their reports, and merge one by its own id if its change is right.';
    throw new FailureError({ kind: 'check_failed', message });
  }
  if (!cause) return 'completed';
  const which = `Step "${cause.name}" (${cause.id}) ended as ${cause.status}. ${oneLine(cause.error?.message ?? '', 600)}`;
  const message = `${run.spec.pick ? 'No step passed its check. ' : ''}${which}`.trim();
  const isOverBudget = broken.every(
    ({ status, error }) => status === 'budget_exceeded' || error?.kind === 'dependency_failed',
  );
  throw new FailureError({
    kind: isOverBudget && cause.status === 'budget_exceeded' ? 'budget_exceeded' : 'dependency_failed',
    message,
  });
}
