import { LegateError } from '../../core/errors.ts';
import type { FlowSpec } from '../../core/flow-task.ts';
import { LIMITS } from '../../core/limits.ts';
import type { FlowTask, Task } from '../../core/task.ts';
import { validate } from '../../core/validate.ts';
import { placementFor } from '../../sessions/child-settings.ts';
import { checkoutOf } from '../../workspace/repository.ts';
import { draftAgentTask } from '../agent/draft.ts';
import { type FlowArguments, type StepArguments, taskArguments } from '../arguments.ts';
import { dependencyId, labelled, withStoredDependencies } from '../batch.ts';
import type { DraftTree } from '../drafts.ts';
import { baseTask, type Draft, type Drafting } from '../drafts.ts';
import { requireLandable } from '../landing/rules.ts';

interface Nesting {
  depth: number;
  /** Inside a chain, the next step works on this one's tree, so it gets no worktree unasked. */
  isInChain: boolean;
}

const TOP: Nesting = { depth: 1, isInChain: false };

export function draftFlow(input: FlowArguments, drafting: Drafting): DraftTree {
  const { route, hints, routing_prompt, dry_run, ...rest } = input;
  if (route !== 'auto' && (hints || routing_prompt || dry_run)) {
    throw new LegateError('invalid', 'hints, routing_prompt and dry_run guide route "auto" only. Leave them out.');
  }
  const tree =
    route === 'auto'
      ? draftUnrouted(input, drafting)
      : draftNode(route === 'single' ? onlyStepOf(rest) : { ...rest, route }, drafting, TOP);
  if (tree.length - 1 > LIMITS.batchTasks) {
    throw new LegateError('limit', `A flow holds at most ${LIMITS.batchTasks} steps in all. Split it.`);
  }
  withStoredDependencies(tree[0], drafting);
  return tree;
}

/** The steps for a flow that is already stored, and what its spec becomes. */
export function draftRouted(flow: Task, input: StepArguments, drafting: Drafting) {
  let isRoot = true;
  const nextId = () => {
    const id = isRoot ? flow.id : drafting.nextId();
    isRoot = false;
    return id;
  };
  const [root, ...steps] = draftNode(input, { ...drafting, nextId }, TOP);
  return { spec: root.task.spec, steps };
}

function draftUnrouted(input: FlowArguments, drafting: Drafting): DraftTree {
  const { prompt, route: _, steps, pick, hints, routing_prompt, dry_run: __, ...shared } = input;
  if (prompt === undefined) {
    throw new LegateError('invalid', 'Route "auto" splits one goal, and prompt is empty. Pass it as prompt.');
  }
  if (steps || pick) {
    throw new LegateError('invalid', 'Route "auto" splits one goal. Pass it as prompt, and leave out steps and pick.');
  }
  // Whatever the router answers, the goal must be able to run as one task.
  const agent = shared.agent === 'auto' ? undefined : shared.agent;
  draftAgentTask({ ...shared, prompt, agent }, drafting);
  const call = { ...shared, hints, routing_prompt };
  const spec: FlowSpec = { kind: 'flow', route: 'auto', worktree: false, land: shared.land, call };
  return [flowDraft(spec, { ...shared, prompt }, drafting)];
}

function onlyStepOf({ steps = [], ...shared }: StepArguments): StepArguments {
  if (steps.length <= 1) return { ...shared, ...steps[0] };
  throw new LegateError('invalid', 'Route "single" takes one step at most. Use "chain" or "parallel".');
}

function draftNode(input: StepArguments, drafting: Drafting, nesting: Nesting): DraftTree {
  if (!input.route && !input.steps) return [draftAgentTask(validate(taskArguments, input), drafting)];
  const {
    route = 'chain',
    steps = [],
    pick,
    land,
    name,
    description,
    depends_on,
    notify,
    max_budget_usd,
    ...shared
  } = input;
  if (steps.length === 0) throw new LegateError('invalid', `Route "${route}" needs steps. Give each a prompt.`);
  if (pick && route !== 'parallel') throw new LegateError('invalid', 'pick races steps. Use route "parallel".');
  if (nesting.depth > LIMITS.flowDepth) {
    throw new LegateError('limit', `Flows nest at most ${LIMITS.flowDepth} deep. Flatten this one.`);
  }
  const isChain = route === 'chain';
  const goesAway = !drafting.sharesWorktree && namesMachine(input);
  const worktree =
    isChain && (goesAway || land !== undefined || shared.worktree === true || steps.some((step) => step.worktree));
  const startOf = (text?: string) => text && drafting.services.store.secrets.redact(text).slice(0, 200);
  const prompt =
    shared.prompt ?? `${route}: ${steps.map((step) => step.name ?? startOf(step.prompt) ?? step.route).join('; ')}`;
  const flow = flowDraft({ kind: 'flow', route, pick, worktree, land }, { ...input, worktree, prompt }, drafting);
  if (land) {
    const asked = { land, cwd: flow.task.cwd, hasCheck: hasCheck(input), writes: writes(input) };
    const isInPlace = [shared, ...(isChain ? [] : steps)].some((each) => each.worktree === false);
    requireLandable({ ...asked, worktree: !isInPlace }, drafting.caller, drafting.services);
  }
  const inner = {
    ...drafting,
    isCapped: drafting.isCapped || max_budget_usd !== undefined,
    sharesWorktree: drafting.sharesWorktree || worktree,
  };
  const below = { depth: nesting.depth + 1, isInChain: nesting.isInChain || isChain };

  const trees: DraftTree[] = [];
  for (const [index, step] of steps.entries()) {
    labelled(`steps[${index}]`, () => {
      if (step.land) throw new LegateError('invalid', 'A flow lands as a whole. Give land to the flow, not to a step.');
      const own = { ...shared, ...step };
      const wantsWorktree = isChain
        ? undefined
        : (own.worktree ?? (Boolean(pick) || getsWorktree(own, inner, nesting)));
      const sharesWorktree = inner.sharesWorktree && !wantsWorktree;
      const tree = draftNode({ ...own, worktree: wantsWorktree }, { ...inner, sharesWorktree }, below);
      const { task } = tree[0];
      if (pick) requireRacer(tree);
      if (worktree) requireSameCheckout(flow.task, tree);
      const earlier = trees.map(([sibling]) => sibling.task);
      const named = task.dependsOn.map(
        (wanted) => earlier.find((sibling) => sibling.name === wanted)?.id ?? dependencyId(wanted, drafting),
      );
      task.dependsOn = [...new Set([...named, ...(isChain ? earlier.slice(-1).map(({ id }) => id) : [])])];
      task.flowId = flow.task.id;
      trees.push(tree);
    });
  }
  return [flow, ...trees.flat()];
}

function flowDraft(spec: FlowSpec, input: StepArguments & { prompt: string }, drafting: Drafting): Draft {
  const placement = placementFor(input, drafting.caller, drafting.services.config.current());
  const task: FlowTask = {
    ...baseTask({ ...input, ...placement }, drafting),
    kind: 'flow',
    spec,
    maxBudgetUsd: input.max_budget_usd,
  };
  return {
    task: { ...task, maxRetries: spec.route === 'auto' ? (input.max_retries ?? LIMITS.retries) : 0 },
    prompt: input.prompt,
  };
}

/** Parallel steps that write would otherwise run one at a time. */
function getsWorktree(step: StepArguments, { caller, services }: Drafting, { isInChain }: Nesting): boolean {
  if (isInChain || !writes(step)) return false;
  return checkoutOf(placementFor(step, caller, services.config.current()).cwd) !== undefined;
}

function namesMachine({ machine, steps = [] }: StepArguments): boolean {
  return machine !== undefined || steps.some(namesMachine);
}

function writes({ steps, ...shared }: StepArguments): boolean {
  if (steps) return steps.some((step) => writes({ ...shared, ...step }));
  return shared.agent_type !== 'explore' && shared.permission_mode !== 'read_only';
}

/** Whether it can end as verified: a chain by its last step, and steps side by side each by its own check. */
function hasCheck({ steps, route, pick: _, ...shared }: StepArguments): boolean {
  if (!steps) return shared.verify !== undefined;
  return (route === 'parallel' ? steps : steps.slice(-1)).every((step) => hasCheck({ ...shared, ...step }));
}

function requireRacer(tree: DraftTree): void {
  const last = tree.at(-1)?.task.spec;
  const first = tree[0].task.spec;
  if (last?.kind !== 'agent' || !last.verify) {
    throw new LegateError('invalid', 'pick "first_verified" needs a check. Give verify to the flow or to each step.');
  }
  if ('worktree' in first && first.worktree) return;
  throw new LegateError(
    'invalid',
    'Each step of a race is a task or a chain in a worktree. Leave out worktree: false.',
  );
}

function requireSameCheckout(flow: Task, tree: DraftTree): void {
  const stray = tree.find(({ task }) => checkoutOf(task.cwd) !== checkoutOf(flow.cwd));
  if (!stray) return;
  throw new LegateError(
    'invalid',
    `A chain shares one worktree, and ${stray.task.cwd} is not in the repository of ${flow.cwd}. Give the flow a cwd in the steps' repository.`,
  );
}
