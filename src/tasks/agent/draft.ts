import { type AgentChoice, AUTO, isAuto, parseChoice } from '../../core/agent-choice.ts';
import type { AgentSpec } from '../../core/agent-task.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { ChildTask } from '../../core/task.ts';
import { toStored } from '../../core/task-settings.ts';
import { requireRunnable } from '../../sessions/authority.ts';
import type { Caller } from '../../sessions/caller.ts';
import { childSettingsFor, remoteChildSettingsFor } from '../../sessions/child-settings.ts';
import type { SessionServices } from '../../sessions/services.ts';
import type { TaskReader } from '../../store/steps.ts';
import { checkoutKeyOf } from '../../workspace/repository.ts';
import type { TaskArguments } from '../arguments.ts';
import type { Draft, Drafting } from '../drafts.ts';
import { baseTask } from '../drafts.ts';
import { requireLandable } from '../landing/rules.ts';
import { remoteTargetFor } from '../remote/target.ts';
import { usableCandidates } from './candidates.ts';

export function draftAgentTask(input: TaskArguments, drafting: Drafting): Draft<ChildTask> {
  const { caller, services } = drafting;
  if (isAuto(input.agent) && input.model !== undefined) {
    throw new LegateError('invalid', 'agent "auto" picks the model too. Leave model out, or name its agent.');
  }
  if (input.agent_type === 'orchestrator' && caller.depth + 1 >= LIMITS.depth) {
    throw new LegateError(
      'forbidden',
      `An orchestrator here would pass the depth limit of ${LIMITS.depth}. Use "general-purpose".`,
    );
  }
  const isCapped = drafting.isCapped || services.config.current().pool_budget_usd > 0;
  const asked = input.agent_type === 'explore' ? { ...input, permission_mode: 'read_only' as const } : input;
  const settingsFor = input.machine === undefined ? childSettingsFor : remoteChildSettingsFor;
  const settingsOf = (choice?: AgentChoice) =>
    settingsFor({ ...asked, ...choice }, { mode: 'auto', isCapped }, caller, services);
  // Another machine routes among its own agents.
  const awaitsRouter = isAuto(input.agent) && input.machine === undefined;
  const where = { config: services.config.current(), env: caller.env, home: services.home };
  const { cwd, ownerId, depth, ...child } = awaitsRouter
    ? { ...usableCandidates(where, settingsOf)[0], agent: AUTO, model: undefined, effort: input.effort }
    : settingsOf();
  const placement = { cwd, ownerId, depth };
  for (const label of input.fallback ?? []) settingsOf({ ...parseChoice(label), effort: undefined });
  const remote = remoteTargetFor(input, placement.cwd, drafting);
  if (input.verify) requireRunnable(caller, input.verify, placement.cwd, services);
  if (input.commit) requireRunnable(caller, 'git commit -m task', placement.cwd, services);
  if (input.land) {
    const writes = child.permissions.mode !== 'read_only';
    requireLandable(
      { land: input.land, cwd, worktree: input.worktree, hasCheck: Boolean(input.verify), writes },
      caller,
      services,
    );
  }
  const spec: AgentSpec = {
    kind: 'agent',
    ...toStored(input),
    ...child,
    reviewer: reviewerFor(input, caller, services),
    worktree: remote ? !drafting.sharesWorktree : (input.worktree ?? input.land !== undefined),
    asksUser: input.ask_user,
  };
  const fields = {
    ...baseTask({ ...input, ...placement }, drafting),
    maxBudgetUsd: input.max_budget_usd,
    timeoutSeconds: input.timeout_seconds ?? LIMITS.taskSeconds,
    maxRetries: input.max_retries ?? LIMITS.retries,
  };
  const task: ChildTask = remote
    ? { ...fields, kind: 'remote', spec: { ...spec, remote } }
    : { ...fields, kind: 'agent', spec, takesSlot: needsSlot(placement, services.store) };
  return { task: { ...task, lockKey: lockKeyOf(task) }, prompt: input.prompt };
}

/** A child's tasks run in the slot that its own task holds, or a pool of one would wait on itself. */
export function needsSlot({ ownerId }: { ownerId?: string }, store: TaskReader): boolean {
  return ownerId === undefined || store.sessions.get(ownerId).taskId === undefined;
}

/** Tasks that write in one checkout run one at a time, and so do tasks that share their owner's slot. */
export function lockKeyOf({ kind, spec, cwd, takesSlot, ownerId }: ChildTask): string | undefined {
  if (kind === 'agent' && !takesSlot) return ownerId;
  return spec.worktree || spec.permissions.mode === 'read_only' ? undefined : checkoutKeyOf(cwd);
}

/** A child cannot give its own tasks a model reviewer that it does not have itself. */
function reviewerFor(
  input: TaskArguments,
  { session }: Caller,
  { store }: Pick<SessionServices, 'store'>,
): AgentSpec['reviewer'] {
  if (!session) return input.reviewer ?? (input.ask_user ? 'parent' : 'model');
  const own = session.taskId === undefined ? undefined : store.tasks.get(session.taskId).spec;
  const inherited = own?.kind === 'agent' ? own.reviewer : 'parent';
  return input.reviewer === undefined || input.reviewer === 'model' ? inherited : input.reviewer;
}
