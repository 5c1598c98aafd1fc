import { z } from 'zod';
import { LIMITS } from '../../core/limits.ts';
import { TASK_STATUSES } from '../../core/task-status.ts';
import type { Operation } from './operation.ts';

export const projectName = z.string().min(1).max(200).optional();
/** Each narrows the figures to the tasks that match it. */
export const metricsFilters = { tag: projectName, agent: projectName, model: projectName };
export const metricsDays = z.number().positive().max(LIMITS.maxMetricsDays);
export const paceView = z.enum(['slow', 'very_slow', 'extreme']).optional();

const figure = z.number().nullable();

const tally = z.object({
  count: z.number(),
  completed: z.number(),
  failed: z.number().describe('Also timed out or over budget'),
  cancelled: z.number(),
  success_rate: figure.describe('Completed over count, from 0 to 1'),
  total_ms: z.number(),
  average_ms: figure.describe('Of the tasks that started'),
  input_tokens: z.number(),
  output_tokens: z.number(),
  cost_usd: figure.describe('Null unless all of it is known'),
  known_cost_usd: figure.describe('The part that is known'),
  unpriced: z.number().describe('Tasks whose cost is not known'),
});

const groups = z.array(tally.extend({ name: z.string() }));

export const metricsView = z.object({
  project: z.string().optional(),
  ...metricsFilters,
  days: z.number(),
  since: z.string(),
  total: tally,
  by_project: groups,
  by_agent: groups,
  by_model: groups,
  by_tag: groups,
  by_day: groups.describe('Every local date in the period, oldest first, named YYYY-MM-DD'),
  by_bucket: groups,
  baselines: z.array(
    z.object({
      project: z.string(),
      kind: z.string(),
      samples: z.number(),
      average_ms: figure,
      median_ms: figure,
      p95_ms: figure,
      deviation_ms: figure,
    }),
  ),
  longest: z.array(
    z.object({
      task_id: z.string(),
      name: z.string(),
      project: z.string(),
      status: z.enum(TASK_STATUSES),
      duration_ms: z.number(),
      pace: paceView,
    }),
  ),
  patterns: z.array(z.string()).optional().describe('From the latest flows and batches'),
  cut: z.string().optional(),
});

const evolutionView = z.object({
  id: z.string(),
  roundNumber: z.number(),
  kind: z.enum(['flow', 'batch']),
  groupId: z.string().describe("The flow's id, or that of the batch's first task"),
  name: z.string(),
  project: z.string(),
  taskIds: z.array(z.string()),
  analysis: z.object({
    successRate: z.number().describe('From 0 to 1'),
    avgCostUsd: figure,
    avgDurationMs: figure,
    patternsDetected: z.array(z.string()),
  }),
  createdAt: z.string(),
});

export const metricsOperations = {
  metrics: {
    description: 'Statistics of the tasks that ended in the last days. Nothing is cut.',
    input: z.strictObject({ project: projectName, ...metricsFilters, days: metricsDays.default(LIMITS.metricsDays) }),
    output: metricsView,
    effect: 'reads',
  },
  evolution_log: {
    description: 'What each ended flow and batch came to, newest first.',
    input: z.strictObject({
      project: projectName,
      limit: z.int().min(1).max(LIMITS.maxListRows).default(LIMITS.listRows),
    }),
    output: z.object({ entries: z.array(evolutionView) }),
    effect: 'reads',
  },
} satisfies Record<string, Operation>;

export type MetricsView = z.output<typeof metricsView>;
export type Tally = z.output<typeof tally>;
export type EvolutionView = z.output<typeof evolutionView>;
