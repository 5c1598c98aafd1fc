import { formatDuration } from '../../core/duration.ts';
import { describePause } from '../../core/pause.ts';
import { describeSilence } from '../../core/silence.ts';
import { plural } from '../../core/text.ts';
import type { OutputOf } from '../../operations/contract/index.ts';
import type { TimedSummary } from '../../operations/contract/jobs.ts';
import type { PoolView } from '../../operations/contract/pool.ts';
import { formatTime, localTime, NONE, paintFor } from '../format.ts';
import { type Cell, type Column, fitLine, paragraphs, table, wrap } from '../layout.ts';
import { colors } from '../output.ts';
import { describeMachines } from './machines.ts';
import { describeProgress } from './progress.ts';

interface Look {
  timing?: boolean;
  withProgress?: boolean;
}

const ID: Column<TimedSummary> = { title: 'ID', cell: (task) => task.task_id };
const STATUS: Column<TimedSummary> = { title: 'STATUS', cell: ({ status }) => [status, paintFor(status)] };
const AGENT: Column<TimedSummary> = { title: 'AGENT', cell: ({ agent, kind }) => agent ?? `(${kind})`, shrinks: true };
const AGE: Column<TimedSummary> = { title: 'AGE', cell: ageOf, isNumber: true };
const TIME: Column<TimedSummary> = { title: 'TIME', cell: (task) => formatTime(task.duration_ms), isNumber: true };
const NAME: Column<TimedSummary> = { title: 'NAME', cell: nameOf, shrinks: true };
const DISPATCHED: Column<TimedSummary> = {
  title: 'DISPATCHED',
  cell: (task) => localTime(task.dispatched_at).slice(5),
};
const LOAD: Column<TimedSummary> = {
  title: 'LOAD',
  cell: (task) => task.dispatch_load?.load_averages?.[0]?.toFixed(2) ?? NONE,
  isNumber: true,
};

export function describeTasks({ tasks, counts, has_more }: OutputOf<'jobs'>, pool: PoolView, look: Look): string[] {
  const tallies = Object.entries(counts).map(([status, count]) => `${count} ${status}`);
  const machines = describeMachines(pool);
  if (tallies.length === 0)
    return paragraphs(wrap('No tasks yet. Start one with: legate run "Fix the tests"'), machines);
  const total = Object.values(counts).reduce((sum, count) => sum + count);
  const notes = [
    `${plural(total, 'task')}: ${tallies.join(', ')}`,
    `Workers: ${pool.busy} of ${pool.size} busy${pool.draining ? ', draining (legate pool resume)' : ''}`,
    ...describePausedAgents(pool),
    ...(has_more ? [`The newest ${tasks.length} are shown; --limit gives more.`] : []),
  ];
  return paragraphs(
    tasks.length > 0 ? taskTable(tasks, look) : ['No task matches.'],
    machines,
    wrap(notes.join('\n')).map((line) => colors.dim(line)),
  );
}

/** An older daemon gives only the names. */
export function describePausedAgents({ paused_agents, pauses }: Pick<PoolView, 'paused_agents' | 'pauses'>): string[] {
  if (!pauses) return paused_agents.map((agent) => `${agent} is paused by a rate limit.`);
  return [...pauses.map((pause) => `${pause.agent}: ${describePause(pause)}`), 'Try now with: legate pool resume'];
}

export function taskTable(tasks: TimedSummary[], { timing, withProgress }: Look): string[] {
  const columns = timing ? [ID, STATUS, DISPATCHED, TIME, LOAD, NAME] : [ID, STATUS, AGENT, AGE, TIME, NAME];
  return table(columns, tasks).flatMap((line, index) => {
    const progress = withProgress && tasks[index - 1]?.progress;
    return progress ? [line, colors.cyan(fitLine(`  ${describeProgress(progress)}`))] : [line];
  });
}

type Flagged = Pick<TimedSummary, 'pace' | 'stalled' | 'retrying' | 'paused' | 'silent_seconds' | 'out_of_nudges'>;

export function flagsOf({ pace, stalled, retrying, paused, silent_seconds, out_of_nudges }: Flagged): string[] {
  return [
    stalled ? 'stalled' : [],
    describeSilence(silent_seconds) ?? [],
    out_of_nudges ? 'out of nudges' : [],
    retrying ? 'retrying' : [],
    paused ? 'paused' : [],
    pace?.replace('_', ' ') ?? [],
  ].flat();
}

export function nameOf(task: Flagged & { name: string }): Cell {
  const flags = flagsOf(task);
  return flags.length > 0 ? [`[${flags.join(', ')}] ${task.name}`, colors.yellow] : task.name;
}

/** In its largest unit alone. */
function ageOf({ dispatched_at }: TimedSummary): string {
  const ms = Math.max(0, Date.now() - Date.parse(dispatched_at));
  return ms < 10_000 ? `${Math.floor(ms / 1000)}s` : formatDuration(ms).replace(/(?<=[a-z])\d.*/, '');
}
