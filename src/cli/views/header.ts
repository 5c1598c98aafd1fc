import { formatDuration } from '../../core/duration.ts';
import { describeEvidence } from '../../core/evidence.ts';
import type { LoadView } from '../../core/task-summary.ts';
import type { SessionSummary, TimedSummary } from '../../operations/contract/jobs.ts';
import type { UsageView } from '../../operations/contract/views.ts';
import { formatBytes, formatCost, formatCount, localTime, paintFor, utcOffset, utcTime } from '../format.ts';
import { type Field, fitLine, screenWidth } from '../layout.ts';
import { colors } from '../output.ts';
import { flagsOf } from './task-list.ts';

const LABEL_AND_ID_COLUMNS = 27;

/** What heads a task's status, log and report. */
export function headerOf(subject: TimedSummary | SessionSummary): Field[] {
  const { agent, model, cwd, dispatched_at: at, usage } = subject;
  const room = screenWidth() - LABEL_AND_ID_COLUMNS;
  const common: Field[] = [
    ['Agent', agent ? `${agent}${model ? ` (${model})` : ''}` : 'kind' in subject && `none (${subject.kind})`],
    ['Folder', cwd],
    ['Dispatched', `${utcTime(at)} UTC, ${localTime(at)} local (${utcOffset(at)})`],
  ];
  if (!('task_id' in subject)) {
    const { session_id, title, status } = subject;
    return [
      ['Session', [`${session_id}  ${fitLine(title, room)}`, colors.bold]],
      ...common,
      ['Status', status],
      ['Usage', describeUsage(usage)],
    ];
  }
  const { task_id, name, status, previous } = subject;
  const usesModel = usage.input_tokens > 0 || (subject.kind === 'agent' && subject.started_at !== undefined);
  return [
    ['Job', [`${task_id}  ${fitLine(name, room)}`, colors.bold]],
    ...common,
    ['Machine', subject.machine],
    ['Status', [describeStatus(subject), paintFor(status)]],
    ['Evidence', subject.evidence && describeEvidence(subject.evidence)],
    ['Usage', usesModel && describeUsage(usage)],
    ['Load', atBothEnds(subject, describeLoad)],
    ['Memory', atBothEnds(subject, ({ memory }, isFirst) => describeCapacity(memory, isFirst))],
    ['Disk', atBothEnds(subject, ({ disk }, isFirst) => disk && describeCapacity(disk, isFirst))],
    ['Previous', previous && `${previous.task_id} ended ${formatDuration(previous.gap_ms)} before this started`],
  ];
}

function describeStatus(task: TimedSummary): string {
  const { status, duration_ms, ended_at, verified, exit_code } = task;
  const time = duration_ms === undefined ? undefined : formatDuration(duration_ms);
  const standing = time === undefined ? status : ended_at ? `${status} after ${time}` : `${status}, ${time} so far`;
  const remarks = [verified && 'verified', exit_code !== undefined && `exit code ${exit_code}`, ...flagsOf(task)];
  return [standing, ...remarks].filter(Boolean).join(', ');
}

function describeUsage({ input_tokens, output_tokens, cost_usd }: UsageView): string {
  return `${formatCount(input_tokens)} tokens in, ${formatCount(output_tokens)} out, cost ${formatCost(cost_usd)}`;
}

function atBothEnds(task: TimedSummary, describe: (load: LoadView, isFirst: boolean) => string | undefined): string {
  const [first, last] = [
    task.dispatch_load && describe(task.dispatch_load, true),
    task.end_load && describe(task.end_load, false),
  ];
  return [first && `${first} at dispatch`, last && `${last} at the end`].filter(Boolean).join(', ');
}

function describeLoad({ load_averages }: LoadView): string | undefined {
  return load_averages?.map((load) => load.toFixed(2)).join(' ');
}

function describeCapacity({ used_bytes, total_bytes }: LoadView['memory'], withTotal: boolean): string {
  return formatBytes(used_bytes) + (withTotal ? ` of ${formatBytes(total_bytes)} used` : '');
}
