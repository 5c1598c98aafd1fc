import { LIMITS } from '../../core/limits.ts';
import { plural } from '../../core/text.ts';
import type { EvolutionView, MetricsView, Tally } from '../../operations/contract/metrics.ts';
import { formatCost, formatCount, formatShare, formatTime, localTime, NONE, paintFor } from '../format.ts';
import { type Column, fields, fitLine, paragraphs, table, wrap } from '../layout.ts';
import { colors } from '../output.ts';
import { nameOf } from './task-list.ts';

type Group = MetricsView['by_project'][number];

export interface Extras {
  byBucket?: boolean;
  byDay?: boolean;
  baseline?: boolean;
}

const number = <Row>(title: string, cell: (row: Row) => string): Column<Row> => ({ title, cell, isNumber: true });

const FIGURES: Column<Group>[] = [
  number('TASKS', ({ count }) => String(count)),
  number('SUCCESS', ({ success_rate }) => formatShare(success_rate)),
  number('TOTAL', ({ total_ms, average_ms }) => formatTime(average_ms === null ? null : total_ms)),
  number('AVERAGE', ({ average_ms }) => formatTime(average_ms)),
  number('TOKENS', ({ input_tokens, output_tokens }) => formatCount(input_tokens + output_tokens)),
  number('COST', costOf),
];

/** The overview, or else just the extras that were asked for. */
export function describeMetrics(view: MetricsView, { byBucket, byDay, baseline }: Extras): string[] {
  const { total, project, days, tag, agent, model } = view;
  const filters = Object.entries({ tag, agent, model }).flatMap(([name, value]) => (value ? `${name} ${value}` : []));
  const only = filters.length > 0 ? ` (${filters.join(', ')})` : '';
  const period = `${project ? `${project}, ` : ''}the last ${days === 1 ? '24 hours' : plural(days, 'day')}${only}`;
  if (total.count === 0) return wrap(`No task ended in ${period.replace(', the', ' in the')}.`);
  const title = [colors.bold(fitLine(`Metrics for ${period}`)), ...fields(totalsOf(total))];
  if (byBucket || byDay || baseline) {
    const groups = groupTables({ DURATION: byBucket ? view.by_bucket : [], DAY: byDay ? view.by_day : [] });
    return paragraphs(title, ...groups, baseline ? describeBaselines(view) : []);
  }
  const { by_project, by_agent, by_model, by_tag } = view;
  const groups = groupTables({ PROJECT: by_project, AGENT: by_agent, MODEL: by_model, TAG: by_tag });
  return paragraphs(title, ...groups, describeLongest(view));
}

export function describeEvolution(entries: EvolutionView[]): string[] {
  if (entries.length === 0) return ['No flow or batch has ended yet.'];
  return paragraphs(
    ...entries.map(({ roundNumber, kind, groupId, name, taskIds, analysis, createdAt }) => {
      const { successRate, avgDurationMs, avgCostUsd, patternsDetected } = analysis;
      const averages = `average time ${formatTime(avgDurationMs)}, average cost ${formatCost(avgCostUsd)}`;
      const outcome = `${plural(taskIds.length, 'task')}, ${formatShare(successRate)} success, ${averages}`;
      return [
        colors.bold(fitLine(`Round ${roundNumber}  ${localTime(createdAt).slice(0, 16)}  ${kind} ${groupId}  ${name}`)),
        ...[outcome, ...patternsDetected].flatMap((text) => wrap(`  ${text}`)),
      ];
    }),
  );
}

function totalsOf(total: Tally): [string, string][] {
  const { count, completed, failed, cancelled, success_rate, input_tokens, output_tokens, unpriced } = total;
  const gap = unpriced > 0 && total.known_cost_usd !== null ? ` (unknown for ${plural(unpriced, 'task')})` : '';
  return [
    [
      'Tasks',
      `${count}: ${completed} completed (${formatShare(success_rate)}), ${failed} failed, ${cancelled} cancelled`,
    ],
    ['Time', `${formatTime(total.total_ms)} in all, ${formatTime(total.average_ms)} on average`],
    ['Tokens', `${formatCount(input_tokens)} in, ${formatCount(output_tokens)} out`],
    ['Cost', costOf(total) + gap],
  ];
}

function costOf({ known_cost_usd, unpriced }: Tally): string {
  if (known_cost_usd === null) return unpriced > 0 ? 'unknown' : NONE;
  return `${unpriced > 0 ? '≥' : ''}${formatCost(known_cost_usd)}`;
}

/** Laid out as one table, so that the figures line up from one group to the next. */
function groupTables(lists: Record<string, Group[]>): string[][] {
  const shown = Object.entries(lists).filter(([, groups]) => groups.length > 0);
  const rows = shown.flatMap(([title, groups]) => [title, ...groups]);
  const columns = [{ title: '', cell: ({ name }: Group) => name, shrinks: true }, ...FIGURES].map(
    (column): Column<Group | string> => ({
      ...column,
      cell: (row) => (typeof row === 'string' ? [column.title || row, colors.dim] : column.cell(row)),
    }),
  );
  const lines = table(columns, rows).slice(1);
  return shown.map(([, groups]) => lines.splice(0, groups.length + 1));
}

function describeLongest({ longest }: MetricsView): string[] {
  if (longest.length === 0) return [];
  const columns: Column<MetricsView['longest'][number]>[] = [
    { title: 'LONGEST', cell: ({ task_id }) => task_id },
    { title: 'STATUS', cell: ({ status }) => [status, paintFor(status)] },
    number('TIME', ({ duration_ms }) => formatTime(duration_ms)),
    { title: 'NAME', cell: nameOf, shrinks: true },
  ];
  return table(columns, longest);
}

function describeBaselines({ baselines }: MetricsView): string[] {
  const columns: Column<MetricsView['baselines'][number]>[] = [
    { title: 'BASELINE', cell: ({ project }) => project, shrinks: true },
    { title: 'KIND', cell: ({ kind }) => kind },
    number('AVERAGE', ({ average_ms }) => formatTime(average_ms)),
    number('MEDIAN', ({ median_ms }) => formatTime(median_ms)),
    number('P95', ({ p95_ms }) => formatTime(p95_ms)),
    number('DEVIATION', ({ deviation_ms }) => formatTime(deviation_ms)),
    number('SAMPLES', ({ samples }) => String(samples)),
  ];
  const note = `A baseline is the latest ${LIMITS.baselineSamples} completed tasks, of any age. From ${LIMITS.minBaselineSamples} samples on, a task beyond the average plus 2, 3 or 4 deviations is flagged slow, very slow or extreme.`;
  return paragraphs(
    table(columns, baselines),
    wrap(note).map((line) => colors.dim(line)),
  );
}
