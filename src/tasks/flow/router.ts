import { z } from 'zod';
import { type AgentChoice, isAuto } from '../../core/agent-choice.ts';
import { LIMITS } from '../../core/limits.ts';
import { withStandIns } from '../../core/secrets/stand-ins.ts';
import { byteLength, clip, oneLine } from '../../core/text.ts';
import { groupBy } from '../../metrics/statistics.ts';
import { type Consultant, consult } from '../../sessions/consult.ts';
import type { SessionServices } from '../../sessions/services.ts';
import { trackRecords } from '../../store/track-record.ts';
import { candidatesFor } from '../agent/candidates.ts';
import type { FlowArguments, StepArguments } from '../arguments.ts';

const ADVICE = `You plan how coding agents should take on a goal. Choose the simplest route that fits:
"single" for work that one agent does well in one sitting, which is most work;
"chain" where each part needs the result of the one before;
"parallel" where the parts are independent and touch different files. Each parallel part has to pass the "check" and meet the "success_criteria" alone, if there are any.`;

const BY_RECORD = `An agent's "record" is how each of its models has done on this user's latest tasks: of those "with_check", how many were "verified", and the average cost and time.
Prefer what is verified most often, and among equals the cheaper and faster. Easy work can go to a cheap model. A record of a few tasks says little, and none is no fault.`;

const ONE_AGENT = `You pick the coding agent for a goal. You have no tools. You get one JSON object with the "goal" and the "agents".
Pick one agent, and one of its models or null for its default. In "reason", say why in one sentence.
${BY_RECORD}`;

const FORMAT = `You have no tools. You get one JSON object with the "goal", and perhaps "hints" from the user.
Give each step a short name and a prompt that stands alone: its agent sees neither the goal nor the other steps.
Set "read_only" for a step that changes no files. Where "agents" is given, pick an agent for each step from it, and one of that agent's models or null; otherwise set both to null.
${BY_RECORD}`;

const step = z.object({
  name: z.string().catch(''),
  prompt: z.string().trim().min(1),
  read_only: z.boolean().catch(false),
  agent: z.string().nullable().catch(null),
  model: z.string().nullable().catch(null),
});

const answer = z.object({ route: z.enum(['single', 'chain', 'parallel']), steps: z.array(step).catch([]) });

const oneAgent = step.pick({ agent: true, model: true }).extend({ reason: z.string().catch('') });

/** Arguments for `task_flow` that need no more routing. */
type ChosenRoute = Omit<StepArguments, 'route'> & { route: 'single' | 'chain' | 'parallel' };

/** One model call picks the route and splits the work. An unreadable answer runs the goal as one task. */
export async function chooseRoute(
  input: FlowArguments & { prompt: string },
  asker: Pick<Consultant, 'env' | 'subject' | 'signal'>,
  services: SessionServices,
): Promise<ChosenRoute> {
  const { route: _, dry_run: __, hints, routing_prompt, prompt, agent, ...shared } = input;
  const fixedAgent = isAuto(agent) ? undefined : agent;
  const where = { config: services.config.lastGood(), env: asker.env, home: services.home };
  const agents = isAuto(agent) ? offerOf(candidatesFor(where), services) : undefined;
  const goal = clip(prompt, LIMITS.reviewedDiffBytes);
  const data = { goal, check: shared.verify, success_criteria: shared.success_criteria, hints, agents };
  const { shown, putBack } = withStandIns(data, services.store.secrets);
  const plan = await consult(
    { instructions: `${routing_prompt ?? ADVICE}\n${FORMAT}`, data: shown, answer },
    { ...asker, agent: fixedAgent, model: shared.model },
    services,
  );
  const choice = (planned: z.output<typeof step> | undefined) => {
    const picked = agents?.find(({ name }) => name === planned?.agent);
    const model = picked?.models.find((name) => name === planned?.model);
    return { ...(picked && { agent: picked.name }), ...(model && { model }) };
  };
  const common = { ...shared, ...(fixedAgent && { agent: fixedAgent }) };
  const planned = plan?.steps ?? [];
  // Steps see only their own prompts, so a split would drop the part of a goal that the router did not read.
  if (!plan || plan.route === 'single' || !isSplit(planned) || goal !== prompt) {
    return { route: 'single', ...common, ...choice(planned[0]), prompt };
  }
  const steps: StepArguments[] = planned.map((each, index) => ({
    name: oneLine(each.name, 60) || `step ${index + 1}`,
    prompt: putBack(each.prompt),
    ...(each.read_only && { agent_type: 'explore' as const }),
    ...choice(each),
  }));
  if (plan.route === 'parallel') return { route: 'parallel', ...common, steps };
  // A chain meets its goal only at the end, so that is where it is checked, by a step that may still mend things.
  const { verify, success_criteria, output_schema, ...forAll } = common;
  const checks = {
    ...(verify && { verify }),
    ...(success_criteria && { success_criteria }),
    ...(output_schema && { output_schema }),
  };
  const { agent_type, ...last } = steps.at(-1) ?? {};
  const mayWrite = verify !== undefined || agent_type === undefined;
  return {
    route: 'chain',
    ...forAll,
    steps: [...steps.slice(0, -1), { ...last, ...(!mayWrite && { agent_type }), ...checks }],
  };
}

/** Picks among the choices for a goal that is not to be split. Undefined if the answer names none of them. */
export async function chooseOneAgent(
  { prompt, verify, success_criteria }: Pick<StepArguments, 'verify' | 'success_criteria'> & { prompt: string },
  choices: AgentChoice[],
  asker: Consultant,
  services: SessionServices,
): Promise<{ choice: AgentChoice; reason: string } | undefined> {
  const goal = clip(prompt, LIMITS.reviewedDiffBytes);
  const data = { goal, check: verify, success_criteria, agents: offerOf(choices, services) };
  const picked = await consult({ instructions: ONE_AGENT, data, answer: oneAgent }, asker, services);
  const own = choices.filter(({ agent }) => agent === picked?.agent);
  const choice = own.find(({ model }) => model === picked?.model) ?? own[0];
  return picked && choice && { choice, reason: picked.reason };
}

function isSplit(steps: { prompt: string }[]): boolean {
  const fits = steps.every(({ prompt }) => byteLength(prompt) <= LIMITS.promptBytes);
  return fits && steps.length > 1 && steps.length <= LIMITS.flowSteps;
}

/** Each agent with its models, and how each of those has done for this user. */
function offerOf(choices: AgentChoice[], { store }: Pick<SessionServices, 'store'>) {
  const records = trackRecords(store.db, LIMITS.trackRecordTasks);
  return [...groupBy(choices, ({ agent }) => [agent])].map(([name, own]) => ({
    name,
    models: own.flatMap(({ model }) => model ?? []),
    record: records
      .filter(({ agent, model }) => agent === name && own.some((each) => model === (each.model ?? `${name} default`)))
      .map(({ agent: _, ...record }) => record),
  }));
}
