import { realPathOf } from '../config/home.ts';
import { LegateError } from '../core/errors.ts';
import { idFrom } from '../core/ids.ts';
import { LIMITS } from '../core/limits.ts';
import { type AgentSpec, isRemote, type Task, type TaskSpec } from '../core/task.ts';
import { headOf, oneLine } from '../core/text.ts';
import { NO_USAGE } from '../core/usage.ts';
import { requireRunnable } from '../sessions/authority.ts';
import type { Caller } from '../sessions/caller.ts';
import type { SessionServices } from '../sessions/services.ts';
import { remoteTermsFor, termsFor } from '../sessions/terms.ts';
import { checkoutOf, projectNameOf } from '../workspace/repository.ts';
import type { QueueArguments, TaskArguments } from './arguments.ts';
import { remoteTargetFor } from './remote-target.ts';
import type { Services } from './services.ts';

/** A checked task that is not stored yet. */
export interface Draft<Spec extends TaskSpec = TaskSpec> {
  task: Task<Spec>;
  prompt: string;
}

export interface Drafting {
  caller: Caller;
  services: SessionServices & Pick<Services, 'cluster'>;
  nextId(): string;
  /** A flow above has a budget. */
  isCapped?: boolean;
  /** A chain above has a worktree for all its steps. */
  sharesWorktree?: boolean;
}

/** Ids that follow from the request's key, so that a request which is sent again makes nothing twice. */
export function draftingFor(key: string, caller: Caller, services: Drafting['services']): Drafting {
  let count = 0;
  return { caller, services, nextId: () => idFrom('t', `${key}:${count++}`) };
}

export function draftAgentTask(input: TaskArguments, drafting: Drafting): Draft<AgentSpec> {
  const { caller, services } = drafting;
  const agentType = input.agent_type ?? 'general-purpose';
  if (input.agent === 'auto') {
    throw new LegateError(
      'invalid',
      'agent "auto" needs a routing call. Use task_flow with route "auto", or name an agent.',
    );
  }
  if (agentType === 'orchestrator' && caller.depth + 1 >= LIMITS.depth) {
    throw new LegateError(
      'forbidden',
      `An orchestrator here would pass the depth limit of ${LIMITS.depth}. Use "general-purpose".`,
    );
  }
  const isCapped = drafting.isCapped || services.config.current().pool_budget_usd > 0;
  const asked = agentType === 'explore' ? { ...input, permission_mode: 'read_only' as const } : input;
  const terms = input.machine === undefined ? termsFor : remoteTermsFor;
  const { agent, model, permissions, ...place } = terms(asked, { mode: 'auto', isCapped }, caller, services);
  const remote = remoteTargetFor(input, place.cwd, drafting);
  if (input.verify) requireRunnable(caller, input.verify, place.cwd, services);
  if (input.commit) requireRunnable(caller, 'git commit -m task', place.cwd, services);
  const spec: AgentSpec = {
    kind: 'agent',
    agent,
    model,
    agentType,
    permissions,
    verify: input.verify,
    verifySeconds: input.verify_timeout_seconds ?? LIMITS.verifySeconds,
    skipsFirstCheck: input.check_first === false || undefined,
    allowsTestChanges: input.allow_test_changes || undefined,
    successCriteria: input.success_criteria,
    maxRounds: input.max_rounds ?? LIMITS.rounds,
    reviewer: reviewerFor(input, caller, services),
    worktree: remote ? !drafting.sharesWorktree : (input.worktree ?? false),
    commit: input.commit ?? false,
    review: input.review ?? false,
    maxRejections: input.max_rejections ?? LIMITS.reviewRejections,
    asksUser: input.ask_user,
    remote,
  };
  const task: Task<AgentSpec> = {
    ...baseTask(spec, { ...input, ...place }, drafting),
    // A child's tasks run in the slot that its own task holds, or one worker would wait on itself.
    takesSlot: !remote && !caller.session?.taskId,
    maxBudgetUsd: input.max_budget_usd,
    timeoutSeconds: input.timeout_seconds ?? LIMITS.taskSeconds,
    maxRetries: input.max_retries ?? LIMITS.retries,
  };
  return { task: { ...task, turnKey: turnKeyOf(task) }, prompt: input.prompt };
}

/** What every kind of task starts with: pending, with no slot, no limits and no retries. */
export function baseTask<Spec extends TaskSpec>(
  spec: Spec,
  input: QueueArguments & Pick<Task, 'cwd' | 'ownerId' | 'depth'> & { prompt: string; project?: string },
  { nextId, services }: Drafting,
): Task<Spec> {
  // Before the cut, which could leave part of a secret that is no longer recognised.
  const start = services.store.secrets.redact(headOf(input.prompt.trimStart(), 8192));
  return {
    id: nextId(),
    name: input.name ?? oneLine(services.store.secrets.redact(input.description ?? '') || start, 60),
    title: oneLine(start, 200),
    description: input.description,
    spec,
    status: 'pending',
    cwd: input.cwd,
    project: input.project ?? projectNameOf(input.cwd),
    priority: input.priority ?? 'normal',
    tags: input.tags ?? [],
    notifies: input.notify,
    dependsOn: input.depends_on ?? [],
    takesSlot: false,
    ownerId: input.ownerId,
    depth: input.depth,
    maxRetries: 0,
    retries: 0,
    executions: [],
    rounds: 0,
    verified: false,
    progress: {},
    findings: {},
    usage: NO_USAGE,
    createdAt: Date.now(),
  };
}

/** Tasks that write in one checkout take turns, and so do tasks that share their owner's slot. */
export function turnKeyOf({ spec, cwd, takesSlot, ownerId }: Task<AgentSpec>): string | undefined {
  if (!takesSlot && !isRemote({ spec })) return ownerId;
  return spec.worktree || spec.permissions.mode === 'read_only' ? undefined : checkoutKeyOf(cwd);
}

export function checkoutKeyOf(cwd: string): string {
  return realPathOf(checkoutOf(cwd) ?? cwd);
}

/** A child cannot give its own tasks a model reviewer that it does not have itself. */
function reviewerFor(input: TaskArguments, { session }: Caller, { store }: SessionServices): AgentSpec['reviewer'] {
  if (!session) return input.reviewer ?? (input.ask_user ? 'parent' : 'model');
  const own = session.taskId === undefined ? undefined : store.tasks.get(session.taskId).spec;
  const inherited = own?.kind === 'agent' ? own.reviewer : 'parent';
  return input.reviewer === undefined || input.reviewer === 'model' ? inherited : input.reviewer;
}
