import { LIMITS } from '../../core/limits.ts';
import { summarize } from '../../metrics/summary.ts';
import { requireTopLevel } from '../../sessions/authority.ts';
import type { Call, Handlers } from '../call.ts';
import type { InputOf } from '../contract/index.ts';
import type { MetricsView, metricsOperations } from '../contract/metrics.ts';
import { fitMetrics } from '../views/metrics.ts';

export const metricsHandlers: Handlers<keyof typeof metricsOperations> = {
  metrics: wholeMetrics,

  evolution_log({ project, limit }, { caller, services: { store } }) {
    requireTopLevel(caller, "read everyone's metrics");
    const entries = store.evolution
      .newest(limit, project)
      .map((entry) => ({ id: `e_${entry.roundNumber}`, ...entry, createdAt: new Date(entry.createdAt).toISOString() }));
    return { entries };
  },
};

/** For a model: short, and with what the latest flows and batches taught. */
export async function briefMetrics(
  { name: project, days, tag, agent, model }: InputOf<'pool'>,
  call: Call,
): Promise<MetricsView> {
  const whole = await wholeMetrics({ project, tag, agent, model, days: days ?? LIMITS.metricsDays }, call);
  // A pattern is of a whole flow or batch, and may come from tasks that the filter leaves out.
  if (tag ?? agent ?? model) return fitMetrics(whole);
  const patterns = call.services.store.evolution
    .newest(LIMITS.listRows, project)
    .filter(({ createdAt }) => createdAt >= Date.parse(whole.since))
    .flatMap(({ analysis }) => analysis.patternsDetected);
  return fitMetrics({ ...whole, patterns: [...new Set(patterns)] });
}

function wholeMetrics(period: InputOf<'metrics'>, { caller, services }: Call): Promise<MetricsView> {
  requireTopLevel(caller, "read everyone's metrics");
  return summarize(period, services.store);
}
