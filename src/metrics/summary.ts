import { LIMITS } from '../core/limits.ts';
import type { Measurement, MeasurementFilter } from '../store/measurements.ts';
import type { Store } from '../store/store.ts';
import { Baselines } from './baseline.ts';
import { groupBy, mean, rounded, sum } from './statistics.ts';

const MINUTE_MS = 60_000;
const DAY_MS = 24 * 60 * MINUTE_MS;

/** Each holds the durations below its bound that no earlier one holds. */
const BUCKETS: [name: string, belowMinutes: number][] = [
  ['under 1 min', 1],
  ['1-5 min', 5],
  ['5-15 min', 15],
  ['15-30 min', 30],
  ['30 min or more', Number.POSITIVE_INFINITY],
];

/** The figures of the tasks that ended in the last `days` times 24 hours. */
export function summarize({ days, ...filter }: MeasurementFilter & { days: number }, store: Store, now = Date.now()) {
  const since = now - days * DAY_MS;
  const rows = store.measurements.since(since, filter);
  const baselines = new Baselines(store);
  const ranked = (keysOf: (row: Measurement) => string[]) =>
    [...groupBy(rows, keysOf)].map(([name, group]) => ({ name, ...tally(group) })).sort((a, b) => b.count - a.count);
  const withTaskLock = (names: string[], keysOf: (row: Measurement) => string[]) => {
    const groups = groupBy(rows, keysOf);
    return names.map((name) => ({ name, ...tally(groups.get(name) ?? []) }));
  };
  const peers = new Map(rows.map((row) => [`${row.kind} ${row.project}`, row]));
  return {
    ...filter,
    days,
    since: new Date(since).toISOString(),
    total: tally(rows),
    by_project: ranked(({ project }) => [project]),
    by_agent: ranked(({ agent, kind }) => [agent ?? `(${kind})`]),
    by_model: ranked(({ model }) => (model === null ? [] : [model])),
    by_tag: ranked(({ tags }) => JSON.parse(tags)),
    by_day: withTaskLock(datesBetween(since, now), ({ endedAt }) => [dateOf(new Date(endedAt))]),
    by_bucket: withTaskLock(
      BUCKETS.map(([name]) => name),
      bucketOf,
    ),
    baselines: [...peers.values()].map((each) => baselines.describe(each)).sort((a, b) => b.samples - a.samples),
    longest: longestOf(rows, baselines, store),
  };
}

function tally(rows: Measurement[]) {
  const countOf = (wanted: string) => rows.filter(({ status }) => status === wanted).length;
  const [completed, cancelled] = [countOf('completed'), countOf('cancelled')];
  const durations = rows.flatMap(({ durationMs }) => durationMs ?? []);
  const unpriced = sum(rows.map(({ isUnpriced }) => isUnpriced));
  const knownCost = Number(sum(rows.map(({ knownCostUsd }) => knownCostUsd)).toPrecision(10)) || null;
  return {
    count: rows.length,
    completed,
    failed: rows.length - completed - cancelled,
    cancelled,
    success_rate: rows.length > 0 ? completed / rows.length : null,
    total_ms: sum(durations),
    average_ms: rounded(mean(durations)),
    input_tokens: sum(rows.map(({ inputTokens }) => inputTokens)),
    output_tokens: sum(rows.map(({ outputTokens }) => outputTokens)),
    cost_usd: unpriced > 0 ? null : knownCost,
    known_cost_usd: knownCost,
    unpriced,
  };
}

function bucketOf({ durationMs }: Measurement): string[] {
  const bucket = durationMs === null ? undefined : BUCKETS.find(([, minutes]) => durationMs < minutes * MINUTE_MS);
  return bucket ? [bucket[0]] : [];
}

function longestOf(rows: Measurement[], baselines: Baselines, store: Store) {
  return rows
    .filter(({ durationMs }) => durationMs !== null)
    .sort((a, b) => (b.durationMs ?? 0) - (a.durationMs ?? 0))
    .slice(0, LIMITS.longestTasks)
    .map((row) => ({
      task_id: row.taskId,
      name: store.tasks.find(row.taskId)?.name ?? '',
      project: row.project,
      status: row.status,
      duration_ms: row.durationMs ?? 0,
      pace: baselines.paceOf(row, row.taskId, row.durationMs ?? 0),
    }));
}

/** Steps by the calendar, since a day on which the clocks change is not 24 hours long. */
function datesBetween(from: number, to: number): string[] {
  const dates: string[] = [];
  for (const day = new Date(from); day.setHours(0, 0, 0, 0) <= to; day.setDate(day.getDate() + 1)) {
    dates.push(dateOf(day));
  }
  return dates;
}

/** The local date, as YYYY-MM-DD. */
function dateOf(date: Date): string {
  const pad = (number: number) => String(number).padStart(2, '0');
  return `${date.getFullYear()}-${pad(date.getMonth() + 1)}-${pad(date.getDate())}`;
}
