import { describeVerdict } from '../../core/evidence.ts';
import { LIMITS } from '../../core/limits.ts';
import type { FlowTask, Task } from '../../core/task.ts';
import { hasChild, verdictOf } from '../../core/task.ts';
import { clip, oneLine, plural } from '../../core/text.ts';
import type { Store } from '../../store/store.ts';
import { FAILED_CHECK_BYTES, fileLines, groundsOf } from '../agent/report.ts';
import { sandboxLines } from '../confined.ts';
import type { Line } from '../report-lines.ts';
import { describeUsage, indent, noteLines, worktreeLine } from '../report-lines.ts';

/** Leaves room in one reply for a flow's list of steps. */
const STEP_RESULTS_BYTES = Math.floor(LIMITS.replyBytes / 2);

export function flowReport(flow: FlowTask, store: Store): Line[] {
  const steps = store.tasks.stepsOf(flow.id);
  const completed = steps.filter(({ status }) => status === 'completed').length;
  const winner = steps.find(({ id }) => id === flow.progress.winnerId);
  const tally = winner
    ? `"${winner.name}" passed its check first.`
    : `${completed} of ${plural(steps.length, 'step')} completed.`;
  const { verified, evidence } = verdictOf(flow);
  const { check } = flow.findings;
  const share = Math.floor(STEP_RESULTS_BYTES / Math.max(steps.length, 1));
  return [
    `Outcome: ${flow.status} (${flow.spec.route}). ${tally} ${flow.error?.message ?? (evidence ? describeVerdict(verified, evidence) : '')}`.trim(),
    worktreeLine(flow),
    check &&
      `Check of the whole: ${check.passed ? 'passed' : check.outcome}.${check.tally ? ` Tests: ${check.tally}.` : ''}`,
    check && !check.passed && indent(clip(check.output, FAILED_CHECK_BYTES)),
    ...sandboxLines(flow, store),
    ...noteLines(flow),
    `Usage: ${describeUsage(flow.usage)}.`,
    ...steps.flatMap((step, index) => stepLines(step, index, share, store)),
  ];
}

function stepLines(step: Task, index: number, maxBytes: number, store: Store): Line[] {
  const { result } = store.tasks.textsOf(step.id);
  const shown = clip(result, Math.max(maxBytes, 200));
  const why = step.error ? oneLine(step.error.message, 300) : hasChild(step) ? groundsOf(step) : '';
  const facts = [
    ...fileLines(step),
    worktreeLine(step),
    ...noteLines(step),
    shown !== result && `The whole result is in task_status of ${step.id}.`,
  ];
  return [
    `\nStep ${index + 1}, "${oneLine(step.name, 60)}" (${step.id}): ${step.status}. ${why}`.trimEnd(),
    ...facts,
    shown && indent(shown),
  ];
}
