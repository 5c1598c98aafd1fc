import type { RemoteTask } from '../../core/task.ts';
import { draftAgentTask } from '../agent/draft.ts';
import { childSettings, countRounds, keptByChildTask, textsForChild } from '../agent/kind.ts';
import { agentReport } from '../agent/report.ts';
import type { TaskArguments } from '../arguments.ts';
import type { TaskKind } from '../kind.ts';
import { failedWith, requeued } from '../settlement.ts';
/** Its machine keeps the time, pauses and retries it. Once it is sent, this daemon only watches. */
export const remoteKind = {
  draft: draftAgentTask,
  run: (run, { cluster }) => cluster.run(run),
  report: agentReport,
  next: ({ status, progress }) =>
    (status === 'queued' || status === 'running') && !progress.remote?.machine
      ? 'No machine has taken it yet. Call task_status with this task_id to wait.'
      : undefined,
  spends: () => true,
  keepsOwnTime: true,
  isUnderWayElsewhere: ({ progress }) => progress.remote?.isSent === true,
  textsToSend: textsForChild,
  keptOnRetry: keptByChildTask,
  settings: childSettings,
  countProgress: countRounds,
  recover: requeued,
  settleFailure: (_, error) => failedWith(error),
} satisfies TaskKind<RemoteTask, TaskArguments>;
