import { oneLine } from '../../core/text.ts';
import type { JobDetail } from '../../operations/contract/jobs.ts';
import { fields, paragraphs, wrap } from '../layout.ts';
import { headerOf } from './job-header.ts';
import { jobTable } from './job-list.ts';
import { whatNext } from './next.ts';
import { describeProgress } from './progress.ts';

export function describeJob(job: JobDetail): string[] {
  const { progress, queue_position, depends_on, attempts, steps, report } = job;
  const header = fields([
    ...headerOf(job),
    ['Project', job.project],
    ['Tags', job.tags.join(', ')],
    ['Flow', job.flow_id],
    ['Needs', depends_on.join(', ')],
    ['Queue', queue_position !== undefined && `place ${queue_position}`],
    ['Attempts', attempts > 1 && String(attempts)],
    [job.kind === 'command' ? 'Command' : 'Prompt', job.prompt.trim() !== job.name && oneLine(job.prompt, 200)],
    ['Progress', progress && describeProgress(progress)],
    ['Note', report === undefined && job.error],
    ['Logs', job.expired && 'expired'],
  ]);
  return paragraphs(
    header,
    steps.length > 0 ? jobTable(steps, { withProgress: true }) : [],
    report ? wrap(report) : [],
    whatNext(job),
  );
}
