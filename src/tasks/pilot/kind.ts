import type { PilotTask } from '../../core/task.ts';
import { plural } from '../../core/text.ts';
import type { Store } from '../../store/store.ts';
import type { TaskKind } from '../kind.ts';
import { ownTexts } from '../missing-keys.ts';
import type { Line } from '../report-lines.ts';
import { describeUsage } from '../report-lines.ts';
import { requeued, retryIfTransient } from '../settlement.ts';
import { nextInTerminal } from '../terminal-next.ts';
import type { PilotArguments } from './arguments.ts';
import { draftPilot } from './draft.ts';
import { runPilot } from './pilot.ts';
import { paneRefusal, pauseRefusal } from './rules.ts';
export const pilotKind = {
  draft: draftPilot,
  run: runPilot,
  report: pilotReport,
  spends: ({ spec }) => spec.mode === 'model',
  keepsOwnTime: false,
  textsToSend: ownTexts,
  keptOnRetry: () => ({}),
  recover: requeued,
  settleFailure: retryIfTransient,
  settings: ({ spec: { agent, model } }) => ({ agent, model }),
  terminal: ({ spec }) => ({ tmux: spec.tmux }),
  retryRefusal: paneRefusal,

  pauseAction(task) {
    if (pauseRefusal(task)) return undefined;
    return task.progress.isPaused ? 'resume' : 'pause';
  },

  next(task) {
    if (task.progress.isOutOfNudges)
      return 'It ran out of nudges, and the work may not be done. Look at the pane, and start a new pilot if there is more to do.';
    if (task.status !== 'blocked') return nextInTerminal(task);
    return task.progress.isPaused
      ? 'Go on with task_control, action "resume".'
      : 'Tell the user to attach and deal with it; the pilot then goes on by itself.';
  },
} satisfies TaskKind<PilotTask, PilotArguments>;

function pilotReport({ id, status, spec, rounds, error, usage, progress }: PilotTask, store: Store): Line[] {
  const nudges = `${plural(rounds, 'nudge')}${spec.isDryRun ? ' (dry run: none was sent)' : ''}`;
  return [
    `Outcome: ${status} after ${nudges}${progress.isOutOfNudges ? ', out of nudges' : ''}.`,
    error?.message ?? store.tasks.textsOf(id).result,
    spec.mode === 'model' && `Usage: ${describeUsage(usage)}.`,
  ];
}
