/** What a green check shows. */
export const EVIDENCE = ['fixed', 'new_tests', 'still_green', 'unchanged', 'check_changed'] as const;

export type Evidence = (typeof EVIDENCE)[number];

const WORDS: Record<Evidence, string> = {
  fixed: 'the check failed before and passes now',
  new_tests: 'the check passed before, and the task added tests that fail on the old code and pass now',
  still_green: 'the check passed before and passes now: nothing broke, and nothing shows that the goal is met',
  unchanged: 'the check passes, but no file changed',
  check_changed: "the check passes only with the task's own changes to it",
};

/** One sentence. */
export function describeVerdict(verified: boolean, evidence: Evidence): string {
  const allowed = verified && evidence === 'check_changed' ? ', which were allowed' : '';
  return `${verified ? 'Verified' : 'Not verified'}: ${describeEvidence(evidence)}${allowed}.`;
}

export function describeEvidence(evidence: Evidence): string {
  return WORDS[evidence];
}

/** A flow's evidence from its steps'. A chain shows what its best step does; side by side, each has to show its own. */
export function evidenceOfAll(steps: Evidence[], isParallel: boolean): Evidence | undefined {
  if (steps.includes('check_changed')) return 'check_changed';
  const changed = EVIDENCE.filter((evidence) => evidence !== 'unchanged' && steps.includes(evidence));
  return changed.at(isParallel ? -1 : 0) ?? steps[0];
}
