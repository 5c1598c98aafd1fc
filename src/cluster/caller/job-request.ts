import { relative, sep } from 'node:path';
import { realPathOf } from '../../config/home.ts';
import type { JobProgress } from '../../core/remote.ts';
import type { RemoteTask } from '../../core/task.ts';
import { asSections, backgroundOf } from '../../tasks/agent/brief.ts';
import { argumentsForWorker } from '../../tasks/remote/arguments.ts';
import type { Run } from '../../tasks/run.ts';
import type { Services } from '../../tasks/services.ts';
import { checkoutOf } from '../../workspace/repository.ts';
import type { JobRequest } from '../wire.ts';

/** Made only of stored records, which hold no environment. It is sealed before it is sent. */
export function jobRequestFor(
  { task }: Run<RemoteTask>,
  { base, start }: JobProgress,
  { store, ledger }: Pick<Services, 'store' | 'ledger'>,
): JobRequest {
  return {
    task: argumentsForWorker(task, store.tasks.textsOf(task.id).prompt, ledger.budgetLeft({ taskId: task.id })),
    subfolder: relative(checkoutOf(task.cwd) ?? task.cwd, realPathOf(task.cwd)).replaceAll(sep, '/'),
    background: asSections(backgroundOf(task, store)),
    feedback: task.progress.feedback,
    reviewFeedback: task.progress.reviewFeedback,
    base,
    start,
  };
}
