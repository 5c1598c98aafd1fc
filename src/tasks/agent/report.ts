import { formatDuration } from '../../core/duration.ts';
import { describeVerdict } from '../../core/evidence.ts';
import type { CheckResult } from '../../core/findings.ts';
import type { ChildTask, Task } from '../../core/task.ts';
import { clip, oneLine, plural } from '../../core/text.ts';
import type { Store } from '../../store/store.ts';
import { sandboxLines } from '../confined.ts';
import type { Line } from '../report-lines.ts';
import { describeUsage, indent, noteLines, worktreeLine } from '../report-lines.ts';
import { describeShifts } from './shifts.ts';

const PASSED_CHECK_BYTES = 400;
export const FAILED_CHECK_BYTES = 2500;
const MARKS = { added: 'A', modified: 'M', deleted: 'D' };

export function agentReport(task: ChildTask, store: Store): Line[] {
  const summary = store.tasks.textsOf(task.id).result;
  const { check, checkTime, judgement, commit } = task.findings;
  const checkOutput =
    check &&
    !(check.passed && check.tally) &&
    clip(check.output, check.passed ? PASSED_CHECK_BYTES : FAILED_CHECK_BYTES);
  return [
    `Outcome: ${task.status} after ${plural(task.rounds, 'round')}. ${task.error?.message ?? groundsOf(task)}`.trim(),
    ...fileLines(task),
    ...describeShifts(task),
    commit && `Committed as ${commit.slice(0, 10)}.`,
    worktreeLine(task),
    check &&
      `Last check: \`${oneLine(task.spec.verify ?? '', 200)}\` ${check.passed ? 'passed' : check.outcome}. ${testsOf(check)}`.trim(),
    checkOutput && indent(checkOutput),
    checkTime && `Time on checks: ${formatDuration(checkTime.ms)} in ${plural(checkTime.runs, 'run')}.`,
    judgement && `Judge: criteria ${judgement.met ? 'met' : 'not met'}. ${oneLine(judgement.reason, 600)}`,
    ...sandboxLines(task, store),
    ...noteLines(task),
    unreadLine(task, store),
    `Usage: ${describeUsage(task.usage)}.`,
    offerLine(task),
    summary && `The child's summary:\n${summary}`,
  ];
}

function unreadLine({ id }: Task, { board }: Store): Line {
  const count = board.count([id]);
  return count > 0 && `Unread: ${plural(count, 'message')} came after its last turn began (legate message read ${id}).`;
}

function offerLine({ findings: { offer } }: Task): Line {
  return offer && `The child offered more, and was not told to do it: ${JSON.stringify(offer)}`;
}

function testsOf({ passed, tally }: CheckResult): string {
  if (tally) return `Tests: ${tally}.`;
  return passed ? 'Legate does not recognise its output, so only its exit code counts.' : '';
}

export function groundsOf({ status, verified, findings }: Task): string {
  if (status !== 'completed' && status !== 'pending_review') return '';
  const isJudged = findings.judgement?.met === true;
  const judged = isJudged ? ' A judge found the criteria met.' : '';
  if (findings.evidence) return describeVerdict(verified, findings.evidence) + judged;
  if (verified) return `Verified: Legate ran the check and it passed. It did not run it before the work.${judged}`;
  if (findings.check) return `Not verified: the check passed, but see the notes.${judged}`;
  if (isJudged) return 'Not verified: no check ran, but a judge found the criteria met.';
  return "Not verified: no check and no judge, so nothing but the child's word stands behind this.";
}

export function fileLines({ findings, progress }: Task): Line[] {
  const { files, fileCount = 0, testFiles = [], testFileCount = 0 } = findings;
  if (!files) return [];
  const list = (names: string[], count: number) =>
    names.map((name) => oneLine(name, 200)).join(', ') +
    (count > names.length ? `, and ${count - names.length} more` : '');
  const changed = list(
    files.map(({ path, change }) => `${MARKS[change]} ${path}`),
    fileCount,
  );
  return [
    `Files changed: ${changed || 'none'}.`,
    testFileCount > 0 && `Look closely: test or check files changed: ${list(testFiles, testFileCount)}.`,
    progress.before?.canUndo === false && 'There is no undo: git does not track this folder.',
  ];
}
