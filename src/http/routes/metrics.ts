import { z } from 'zod';
import {
  metricsDays,
  metricsFilters,
  metricsOperations,
  metricsView,
  projectName,
} from '../../operations/contract/metrics.ts';
import { poolOperations } from '../../operations/contract/pool.ts';
import { camelKeys, camelSchema } from '../casing.ts';
import { nothing, paging, route } from '../route.ts';

const { shape } = metricsView;
const groups = z.array(camelSchema(shape.by_day.element));

const metrics = z.object({
  days: shape.days,
  since: shape.since,
  total: camelSchema(shape.total),
  byDay: groups.describe(shape.by_day.description ?? ''),
  byProject: groups,
  byAgent: groups,
  byModel: groups,
  byTag: groups,
  byBucket: groups,
  baselines: z.array(camelSchema(shape.baselines.element)),
  longest: z.array(camelSchema(shape.longest.element)),
});

const machines = z.object({
  machines: z.array(camelSchema(poolOperations.pool_status.output.shape.machines.unwrap().element)),
  error: z.string().nullable().describe('Why they could not be listed'),
});

export type Metrics = z.output<typeof metrics>;
export type Machines = z.output<typeof machines>;

export const metricsRoutes = [
  route(
    {
      on: 'GET /api/metrics',
      summary: 'Statistics of the tasks that ended in the last days',
      input: z.object({
        project: projectName,
        ...metricsFilters,
        days: z.coerce.number().pipe(metricsDays).optional(),
      }),
      reply: metrics,
    },
    async (input, { client }) => {
      const view = await client.call('metrics', input);
      return {
        days: view.days,
        since: view.since,
        total: camelKeys(view.total),
        byDay: view.by_day.map(camelKeys),
        byProject: view.by_project.map(camelKeys),
        byAgent: view.by_agent.map(camelKeys),
        byModel: view.by_model.map(camelKeys),
        byTag: view.by_tag.map(camelKeys),
        byBucket: view.by_bucket.map(camelKeys),
        baselines: view.baselines.map(camelKeys),
        longest: view.longest.map(camelKeys),
      };
    },
  ),

  route(
    {
      on: 'GET /api/evolution/log',
      summary: 'What each ended flow and batch came to, newest first',
      input: z.object({ project: projectName, limit: paging.limit }),
      reply: metricsOperations.evolution_log.output.shape.entries,
    },
    async (input, { client }) => (await client.call('evolution_log', input)).entries,
  ),

  route(
    { on: 'GET /api/machines', summary: "The cluster's machines, if there is one", input: nothing, reply: machines },
    async (_, { client }) => {
      const pool = await client.call('pool_status', {});
      return { machines: pool.machines?.map(camelKeys) ?? [], error: pool.cluster_error ?? null };
    },
  ),
];
