import { oneLine } from '../../core/text.ts';
import type { TimedDetail } from '../../operations/contract/jobs.ts';
import { fields, paragraphs, wrap } from '../layout.ts';
import { headerOf } from './header.ts';
import { whatNext } from './next.ts';
import { describeProgress } from './progress.ts';
import { taskTable } from './task-list.ts';

export function describeTask(task: TimedDetail): string[] {
  const { progress, queue_position, depends_on, attempts, steps, report } = task;
  const header = fields([
    ...headerOf(task),
    ['Project', task.project],
    ['Tags', task.tags.join(', ')],
    ['Flow', task.flow_id],
    ['Landing', task.landing && `${task.landing.mode === 'pr' ? 'a pull request into' : 'on'} ${task.landing.branch}`],
    ['Needs', depends_on.join(', ')],
    ['Queue', queue_position !== undefined && `place ${queue_position}`],
    ['Attempts', attempts > 1 && String(attempts)],
    [task.kind === 'command' ? 'Command' : 'Prompt', task.prompt.trim() !== task.name && oneLine(task.prompt, 200)],
    ['Progress', progress && describeProgress(progress)],
    ['Note', report === undefined && !task.paused && (task.retrying ?? task.error)],
    ['Logs', task.expired && 'expired'],
  ]);
  return paragraphs(
    header,
    steps.length > 0 ? taskTable(steps, { withProgress: true }) : [],
    report ? wrap(report) : [],
    whatNext(task),
  );
}
