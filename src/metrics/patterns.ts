import { LIMITS } from '../core/limits.ts';
import type { Approval } from '../core/session.ts';
import type { Task } from '../core/task.ts';
import { oneLine } from '../core/text.ts';
import { groupBy } from './statistics.ts';

/** What went wrong, or had to be decided, again and again. Each pattern is a sentence, the most frequent first. */
export function findPatterns(tasks: Task[], approvals: Approval[]): string[] {
  const failures = frequent(groupBy(tasks, failureKeyOf), LIMITS.repeatedFailures);
  const escalations = frequent(groupBy(approvals, escalationKeyOf), LIMITS.repeatedEscalations);
  return [...failures.map(describeFailures), ...escalations.map(describeEscalations)];
}

function frequent<Item>(groups: Map<string, Item[]>, least: number): Item[][] {
  return [...groups.values()]
    .filter(({ length }) => length >= least)
    .sort((a, b) => b.length - a.length)
    .slice(0, LIMITS.patterns);
}

/** Messages that differ only in ids and numbers are one failure. A task that never ran adds nothing. */
function failureKeyOf(task: Task): string[] {
  const cause = causeOf(task);
  return cause === undefined ? [] : [cause.replace(/\b[tsa]_\w{11}\b|\d+/g, '#')];
}

function causeOf({ error, spec, findings: { check } }: Task): string | undefined {
  if (!error || error.kind === 'dependency_failed') return undefined;
  const isRed = error.kind === 'check_failed' || error.kind === 'no_progress';
  if (isRed && spec.kind === 'agent' && spec.verify && check && !check.passed) {
    return `the check \`${oneLine(spec.verify, 100)}\` ${check.outcome}.`;
  }
  return oneLine(error.message, 200);
}

function describeFailures(tasks: Task[]): string {
  const names = oneLine(tasks.map(({ name }) => oneLine(name, 30)).join(', '), 120);
  return `${tasks.length} tasks failed alike (${names}): ${tasks.map(causeOf)[0]}`;
}

/** A command is escalated if neither the policy nor an earlier grant settled it. */
function escalationKeyOf({ action, verdict, state, suggestedRule }: Approval): string[] {
  const isSettled = state.status === 'decided' && (state.by === 'policy' || state.by === 'grant');
  return action.kind !== 'command' || verdict !== 'ask' || isSettled ? [] : [suggestedRule ?? action.command];
}

function describeEscalations(approvals: Approval[]): string {
  const [{ action, suggestedRule } = {}] = approvals;
  const command = oneLine(action?.kind === 'command' ? action.command : '', 100);
  const allowed = approvals.filter(({ state }) => state.status === 'decided' && state.decision !== 'reject').length;
  const advice = suggestedRule
    ? `To allow it, add ${JSON.stringify(suggestedRule)} to allow under [policy] in the config.`
    : 'No single rule would allow it.';
  return `Commands like \`${command}\` were escalated ${approvals.length} times (${allowed} allowed). ${advice}`;
}
