import { oneLine } from '../../core/text.ts';
import type { TaskContext } from '../evidence/run-check.ts';
import { answerIn } from '../output/answer.ts';
import { checkAgainst, describeInvalid } from '../output/schema.ts';
import type { Fault } from './fault.ts';

/** Undefined if the child's answer fits the task's `output_schema`, or there is none. */
export async function outputFault({ run, services: { store } }: TaskContext): Promise<Fault | undefined> {
  const schema = run.spec.outputSchema;
  if (!schema) return undefined;
  const answer = answerIn(store.tasks.textsOf(run.id).result);
  const verdict = 'problem' in answer ? { problems: [answer.problem] } : await checkAgainst(schema, answer.json);
  run.signal.throwIfAborted();
  if ('invalid' in verdict) {
    const reason = 'its answer could not be checked';
    return { reason, fix: describeInvalid(verdict), isFinal: true, failure: reason, feedback: '' };
  }
  if (verdict.problems.length === 0) return undefined;
  const problems = verdict.problems.map((problem) => oneLine(store.secrets.redact(problem), 300));
  const reason = `its answer does not fit output_schema (${oneLine(problems.join('; '), 600)})`;
  run.note(`In round ${run.task.rounds} ${reason}.`);
  return {
    reason,
    failure: reason,
    feedback: `Your answer does not fit the schema:\n${problems.map((problem) => `- ${problem}`).join('\n')}\n`,
  };
}
