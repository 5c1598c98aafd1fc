import { z } from 'zod';
import { isFields } from '../../core/coerce.ts';
import { taskOperations } from '../../operations/contract/tasks.ts';
import { flatStep } from '../../tasks/arguments.ts';
import { camelKeys, camelSchema } from '../casing.ts';
import { route } from '../route.ts';
import { afterWait, httpOnly, submitted, submittedOf, toolArguments } from './submit.ts';

const stepFields = camelSchema(flatStep).extend({ timeout: httpOnly.timeout, maxBudget: httpOnly.maxBudget });

type Step = z.output<typeof stepFields> & { steps?: Step[] };

const step: z.ZodType<Step> = z
  .preprocess(asBodyIsRead, stepFields.extend({ steps: z.lazy(() => z.array(step)).optional() }))
  .meta({ id: 'Step' });

const newFlow = camelSchema(taskOperations.task_flow.input).extend({ ...httpOnly, steps: z.array(step).optional() });

const plan = z.looseObject({ route: z.string() }).describe('With dryRun: a body for this route');

export const flowRoutes = [
  route(
    {
      on: 'POST /api/flows',
      summary: 'Queue a chain, parallel steps, a race, or a goal that a model splits',
      input: newFlow,
      reply: z.union([submitted, plan]),
      startsWork: true,
    },
    async ({ mode, waitSeconds, webhookUrl, hold, ...given }, exchange) => {
      const { client, signal } = exchange;
      const flow = inEachStep(given, toolArguments);
      const request = { flow, action: hold ? 'store' : 'queue', webhook_url: webhookUrl };
      const reply = await client.callUnchecked('flow_submit', request, signal);
      if ('task' in reply) return afterWait(submittedOf(reply.task), { mode, waitSeconds }, exchange);
      return { ...inEachStep(reply.plan, camelKeys), route: reply.plan.route };
    },
  ),
];

/** A step, like the body around it, may use snake_case, and null for what it leaves out. */
function asBodyIsRead(given: unknown): unknown {
  if (!isFields(given)) return given;
  return camelKeys(Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null)));
}

function inEachStep(node: object, convert: (fields: object) => object): object {
  const steps = 'steps' in node && Array.isArray(node.steps) ? node.steps : undefined;
  return { ...convert(node), steps: steps?.map((each) => inEachStep(each, convert)) };
}
