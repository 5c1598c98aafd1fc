import { useState } from 'preact/hooks';
import type { Metrics } from '../../http/routes/metrics.ts';
import { get } from '../api.ts';
import { dollars, duration, percent, shortDate } from '../format.ts';
import { useLive } from '../live.ts';
import { Select } from '../parts/controls.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { Facts } from '../work/detail.tsx';
import { Chart } from './chart.tsx';
import { Table } from './table.tsx';
import { Workers } from './workers.tsx';

type Group = Metrics['byDay'][number];

const FILTERS = [
  ['agent', 'byAgent'],
  ['model', 'byModel'],
  ['tag', 'byTag'],
] as const;

type Filter = Partial<Record<(typeof FILTERS)[number][0], string>>;

const OUTCOMES = [
  { name: 'Completed', tone: 'good' },
  { name: 'Failed', tone: 'bad' },
  { name: 'Cancelled', tone: 'idle' },
];

const roundFrom = (least: number) =>
  [0, 1, 2, 3, 4, 5].flatMap((power) => [1, 2, 5].map((digit) => least * digit * 10 ** power));
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200].map((seconds) => seconds * 1000);

export function MetricsView() {
  const [days, setDays] = useState(7);
  const [filter, setFilter] = useState<Filter>({});
  const live = useLive(
    JSON.stringify([days, filter]),
    () => get<Metrics>('/api/metrics', { days, ...filter }),
    ({ type }) => type === 'task_final',
  );
  return (
    <main class="overview">
      <div class="column metrics">
        <div class="toolbar">
          <h2>Metrics</h2>
          {FILTERS.map(([name, groups]) => (
            <Select<string>
              label={`Filter by ${name}`}
              options={[['', `Any ${name}`], ...choicesOf(live.data?.[groups] ?? [], filter[name])]}
              value={filter[name] ?? ''}
              onChange={(value) => setFilter({ ...filter, [name]: value || undefined })}
            />
          ))}
          <Select<number>
            label="Period"
            options={[7, 30, 90].map((each) => [each, `Last ${each} days`])}
            value={days}
            onChange={setDays}
          />
        </div>
        <Loaded live={live}>
          {(metrics) =>
            metrics.total.count > 0 ? (
              <Figures {...metrics} />
            ) : (
              <Empty title="No task has ended in this period">
                <p>Outcomes, durations and cost are charted as tasks end.</p>
              </Empty>
            )
          }
        </Loaded>
        <Workers />
      </div>
    </main>
  );
}

/** Commands and pilots are listed among the agents in brackets, and have no agent to filter by. */
function choicesOf(groups: Group[], chosen: string | undefined): [string, string][] {
  const names = groups.map(({ name }) => name).filter((name) => !/^\((command|pilot)\)$/.test(name));
  return [...new Set([...names, ...(chosen ? [chosen] : [])])].map((name) => [name, name]);
}

function Figures({ total, byDay, byBucket, byAgent, byProject }: Metrics) {
  const outcomes = ({ completed, failed, cancelled }: Group) => [completed, failed, cancelled];
  // With a time, so that the date is read as a local one.
  const daily = (valuesOf: (day: Group) => number[]) =>
    byDay.map((day) => ({ label: shortDate(`${day.name}T12:00`), values: valuesOf(day) }));
  const counts = { series: OUTCOMES, format: String, steps: roundFrom(1) };
  return (
    <>
      <Facts
        facts={{
          'Tasks ended': String(total.count),
          Completed: percent(total.successRate),
          'Average time': duration(total.averageMs),
          [total.unpriced ? 'Known cost' : 'Cost']: dollars(total.knownCostUsd),
        }}
      />
      <div class="panels">
        <Chart title="Outcomes" columns={daily(outcomes)} {...counts} />
        <Chart
          title="Known cost"
          columns={daily((day) => [day.knownCostUsd ?? 0])}
          series={[{ name: 'Spent', tone: 'accent' }]}
          format={dollars}
          steps={roundFrom(0.01)}
        />
        <Chart
          title="Average duration"
          columns={daily((day) => [day.averageMs ?? 0])}
          series={[{ name: 'On average', tone: 'accent' }]}
          format={(ms) => duration(ms).replace(/ 0\w$/, '')}
          steps={TIME_STEPS}
        />
        <Chart
          title="By duration"
          columns={byBucket.map((bucket) => ({ label: bucket.name, values: outcomes(bucket) }))}
          {...counts}
        />
        <Groups by="Agent" groups={byAgent} />
        <Groups by="Project" groups={byProject} />
      </div>
    </>
  );
}

function Groups({ by, groups }: { by: string; groups: Group[] }) {
  const rows = groups.map((group) => [
    group.name,
    String(group.count),
    percent(group.successRate),
    duration(group.averageMs),
    dollars(group.knownCostUsd),
  ]);
  return (
    <Table
      title={`By ${by.toLowerCase()}`}
      headings={[by, 'Tasks', 'Completed', 'Average', 'Cost']}
      rows={rows}
      figures={4}
    />
  );
}
