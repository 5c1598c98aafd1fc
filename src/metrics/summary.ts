import { setImmediate as nextTurn } from 'node:timers/promises';
import { LIMITS } from '../core/limits.ts';
import type { Measurement, MeasurementFilter } from '../store/measurements.ts';
import type { Store } from '../store/store.ts';
import { Baselines, type Peers } from './baseline.ts';
import { Breakdown, Tally } from './tally.ts';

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

/** The figures of the tasks that ended in the last `days` times 24 hours. Other calls are served meanwhile. */
export async function summarize(
  { days, ...filter }: MeasurementFilter & { days: number },
  store: Store,
  now = Date.now(),
) {
  const since = now - days * DAY_MS;
  const total = new Tally();
  const by = {
    project: new Breakdown(({ project }) => [project]),
    agent: new Breakdown(({ agent, kind }) => [agent ?? `(${kind})`]),
    model: new Breakdown(({ model }) => (model === null ? [] : [model])),
    tag: new Breakdown(({ tags }) => JSON.parse(tags)),
    day: new Breakdown(({ endedAt }) => [dateOf(new Date(endedAt))]),
    bucket: new Breakdown(bucketOf),
  };
  const peers = new Map<string, Peers>();
  let longest: Measurement[] = [];
  for (const rows of store.measurements.pagesSince(since, filter)) {
    for (const counter of [total, ...Object.values(by)]) for (const row of rows) counter.add(row);
    for (const row of rows) peers.set(`${row.kind} ${row.project}`, row);
    longest = longestOf([...longest, ...rows]);
    await nextTurn();
  }
  const baselines = new Baselines(store);
  const described = [];
  for (const each of peers.values()) {
    described.push(baselines.describe(each));
    await nextTurn();
  }
  return {
    ...filter,
    days,
    since: new Date(since).toISOString(),
    total: total.figures(),
    by_project: by.project.ranked(),
    by_agent: by.agent.ranked(),
    by_model: by.model.ranked(),
    by_tag: by.tag.ranked(),
    by_day: by.day.listed(datesBetween(since, now)),
    by_bucket: by.bucket.listed(BUCKETS.map(([name]) => name)),
    baselines: described.sort((a, b) => b.samples - a.samples),
    longest: longest.map((row) => ({
      task_id: row.taskId,
      name: store.tasks.find(row.taskId)?.name ?? '',
      project: row.project,
      status: row.status,
      duration_ms: row.durationMs ?? 0,
      pace: baselines.paceOf(row, row.taskId, row.durationMs ?? 0),
    })),
  };
}

function bucketOf({ durationMs }: Measurement): string[] {
  const bucket = durationMs === null ? undefined : BUCKETS.find(([, minutes]) => durationMs < minutes * MINUTE_MS);
  return bucket ? [bucket[0]] : [];
}

function longestOf(rows: Measurement[]): Measurement[] {
  return rows
    .filter(({ durationMs }) => durationMs !== null)
    .sort((a, b) => (b.durationMs ?? 0) - (a.durationMs ?? 0))
    .slice(0, LIMITS.longestTasks);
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
