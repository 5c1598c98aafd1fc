import { LIMITS } from '../../core/limits.ts';
import type { MetricsView } from '../contract/metrics.ts';
import { jsonBytes } from './pages.ts';

const LISTS = [
  'by_project',
  'by_agent',
  'by_model',
  'by_tag',
  'by_day',
  'baselines',
  'longest',
  'patterns',
] as const satisfies (keyof MetricsView)[];

const NOTICE_BYTES = 400;

/** Shortens the largest list until the reply fits. Days go from the oldest, the other lists from the least used. */
export function fitMetrics(whole: MetricsView): MetricsView {
  const view = structuredClone(whole);
  const lengthOf = (metrics: MetricsView, name: (typeof LISTS)[number]) => metrics[name]?.length ?? 0;
  while (jsonBytes(view) > LIMITS.replyBytes - NOTICE_BYTES) {
    const largest = LISTS.reduce((a, b) => (jsonBytes(view[b] ?? []) > jsonBytes(view[a] ?? []) ? b : a));
    const excess = Math.ceil(lengthOf(view, largest) / 4);
    if (excess === 0) break;
    view[largest]?.splice(largest === 'by_day' ? 0 : -excess, excess);
  }
  const cuts = LISTS.filter((name) => lengthOf(view, name) < lengthOf(whole, name)).map(
    (name) => `${name}: only ${lengthOf(view, name)} of ${lengthOf(whole, name)}.`,
  );
  const fix = 'Pass a project as name, or fewer days; "legate metrics --json" gives all.';
  return { ...view, cut: cuts.length > 0 ? `${cuts.join(' ')} ${fix}` : undefined };
}
