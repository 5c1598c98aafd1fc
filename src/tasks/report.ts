import { formatDuration } from '../core/duration.ts';
import { describeVerdict } from '../core/evidence.ts';
import { LIMITS } from '../core/limits.ts';
import { type AgentSpec, type CheckResult, type FlowSpec, isKind, type Task, verdictOf } from '../core/task.ts';
import type { PilotSpec } from '../core/terminal.ts';
import { clip, oneLine, plural } from '../core/text.ts';
import { costOf, type Usage } from '../core/usage.ts';
import type { Store } from '../store/store.ts';

type Line = string | false | undefined;

const PASSED_CHECK_BYTES = 400;
const FAILED_CHECK_BYTES = 2500;
/** Leaves room in one reply for a flow's list of steps. */
const STEP_RESULTS_BYTES = Math.floor(LIMITS.replyBytes / 2);
const MARKS = { added: 'A', modified: 'M', deleted: 'D' };

/** What Legate saw comes first. The child's own words come last, so they can neither pass for it nor push it out. */
export function reportOf(task: Task, store: Store): string {
  const { result } = store.tasks.textsOf(task.id);
  const lines: Line[] = [];
  if (isKind(task, 'agent')) lines.push(...agentLines(task, result));
  else if (isKind(task, 'flow')) lines.push(...flowLines(task, store));
  else if (isKind(task, 'command')) lines.push(...commandLines(task, result));
  else if (isKind(task, 'pilot')) lines.push(...pilotLines(task, result));
  return lines.filter(Boolean).join('\n');
}

export function describeUsage(usage: Usage): string {
  const cost = costOf(usage);
  return `${usage.inputTokens} tokens in, ${usage.outputTokens} out, ${cost === null ? 'cost unknown' : `$${Number(cost.toFixed(4))}`}`;
}

function agentLines(task: Task<AgentSpec>, summary: string): Line[] {
  const { check, checkTime, judgement, commit } = task.findings;
  const checkOutput =
    check &&
    !(check.passed && check.tally) &&
    clip(check.output, check.passed ? PASSED_CHECK_BYTES : FAILED_CHECK_BYTES);
  return [
    `Outcome: ${task.status} after ${plural(task.rounds, 'round')}. ${task.error?.message ?? groundsOf(task)}`.trim(),
    ...fileLines(task),
    commit && `Committed as ${commit.slice(0, 10)}.`,
    worktreeLine(task),
    check &&
      `Last check: \`${oneLine(task.spec.verify ?? '', 200)}\` ${check.passed ? 'passed' : check.outcome}. ${testsOf(check)}`.trim(),
    checkOutput && indent(checkOutput),
    checkTime && `Time on checks: ${formatDuration(checkTime.ms)} in ${plural(checkTime.runs, 'run')}.`,
    judgement && `Judge: criteria ${judgement.met ? 'met' : 'not met'}. ${oneLine(judgement.reason, 600)}`,
    ...noteLines(task),
    `Usage: ${describeUsage(task.usage)}.`,
    summary && `The child's summary:\n${summary}`,
  ];
}

function testsOf({ passed, tally }: CheckResult): string {
  if (tally) return `Tests: ${tally}.`;
  return passed ? 'Its output is from no test runner that Legate knows, so only its exit code counts.' : '';
}

function groundsOf({ status, verified, findings }: Task): string {
  if (status !== 'completed' && status !== 'pending_review') return '';
  const isJudged = findings.judgement?.met === true;
  const judged = isJudged ? ' A judge found the criteria met.' : '';
  if (findings.evidence) return describeVerdict(verified, findings.evidence) + judged;
  if (verified) return `Verified: Legate ran the check and it passed. It did not run it before the work.${judged}`;
  if (isJudged) return 'Not verified: no check ran, but a judge found the criteria met.';
  return "Not verified: no check and no judge, so nothing but the child's word stands behind this.";
}

function fileLines({ findings, progress }: Task): Line[] {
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

function noteLines({ findings }: Pick<Task, 'findings'>): Line[] {
  const labelled = (label: string, texts: string[] = []) => texts.map((text) => `${label}: ${oneLine(text, 600)}`);
  return [...labelled('Warning', findings.warnings), ...labelled('Note', findings.notes)];
}

function worktreeLine({ worktree, progress }: Task): Line {
  return worktree && !progress.disposal && `The work is on branch ${worktree.branch} in ${worktree.path}, not merged.`;
}

function flowLines(flow: Task<FlowSpec>, store: Store): Line[] {
  const steps = store.tasks.stepsOf(flow.id);
  const completed = steps.filter(({ status }) => status === 'completed').length;
  const winner = steps.find(({ id }) => id === flow.progress.winnerId);
  const tally = winner
    ? `"${winner.name}" passed its check first.`
    : `${completed} of ${plural(steps.length, 'step')} completed.`;
  const { verified, evidence } = verdictOf(flow);
  const share = Math.floor(STEP_RESULTS_BYTES / Math.max(steps.length, 1));
  return [
    `Outcome: ${flow.status} (${flow.spec.route}). ${tally} ${flow.error?.message ?? (evidence ? describeVerdict(verified, evidence) : '')}`.trim(),
    worktreeLine(flow),
    ...noteLines(flow),
    `Usage: ${describeUsage(flow.usage)}.`,
    ...steps.flatMap((step, index) => stepLines(step, index, share, store)),
  ];
}

function stepLines(step: Task, index: number, maxBytes: number, store: Store): Line[] {
  const { result } = store.tasks.textsOf(step.id);
  const shown = clip(result, Math.max(maxBytes, 200));
  const why = step.error ? oneLine(step.error.message, 300) : step.spec.kind === 'agent' ? groundsOf(step) : '';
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

function commandLines({ status, title, cwd, error, findings, executions }: Task, output: string): Line[] {
  const { startedAt, endedAt } = executions.at(-1) ?? {};
  return [
    `Outcome: ${status}. ${error?.message ?? (status === 'completed' ? 'The command exited with code 0.' : '')}`.trim(),
    `Command: ${title}`,
    `Folder: ${cwd}`,
    startedAt !== undefined &&
      endedAt !== undefined &&
      `Ran from ${new Date(startedAt).toISOString()} to ${new Date(endedAt).toISOString()}.`,
    ...noteLines({ findings }),
    output && `Output:\n${indent(output)}`,
  ];
}

function pilotLines({ status, spec, rounds, error, usage }: Task<PilotSpec>, ending: string): Line[] {
  const nudges = `${plural(rounds, 'nudge')}${spec.isDryRun ? ' (dry run: none was sent)' : ''}`;
  return [
    `Outcome: ${status} after ${nudges}.`,
    error?.message ?? ending,
    spec.mode === 'model' && `Usage: ${describeUsage(usage)}.`,
  ];
}

function indent(text: string): string {
  return text.replace(/^/gm, '  | ');
}
