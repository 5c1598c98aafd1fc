import { LIMITS } from '../../core/limits.ts';
import { hasChild, type Task } from '../../core/task.ts';
import { byteLength } from '../../core/text.ts';
import type { Store } from '../../store/store.ts';
import { answerIn } from './answer.ts';

/**
 * The checked answer of a task with an `output_schema`, read from its result. A chain has that of its last step,
 * a race its winner's, and other parallel steps give a list in their order. Undefined where there is none.
 */
export function outputOf(task: Task, store: Store): unknown {
  if (task.status !== 'completed' && task.status !== 'pending_review') return undefined;
  if (task.kind === 'flow') {
    const { winnerId } = task.progress;
    const steps = store.tasks.stepsOf(task.id).filter(({ id }) => !winnerId || id === winnerId);
    const isList = task.spec.route === 'parallel' && !winnerId;
    const outputs = (isList ? steps : steps.slice(-1)).map((step) => outputOf(step, store));
    if (outputs.every((output) => output === undefined)) return undefined;
    return isList ? outputs.map((output) => output ?? null) : outputs[0];
  }
  if (!hasChild(task) || !task.spec.outputSchema) return undefined;
  const answer = answerIn(store.tasks.textsOf(task.id).result);
  return 'value' in answer ? answer.value : undefined;
}

/** For a brief. Each is whole or left out, since half of a JSON value is of no use, and the nearest come first. */
export function earlierOutputs(task: Task, store: Store): string {
  let room = LIMITS.handedOnOutputBytes;
  return tasksBefore(task, store)
    .flatMap((earlier) => {
      const json = JSON.stringify(outputOf(earlier, store));
      if (json === undefined) return [];
      const fits = byteLength(json) <= room;
      if (fits) room -= byteLength(json);
      return `## ${earlier.name}\n${fits ? json : '(left out for its size)'}`;
    })
    .join('\n\n');
}

/** Those that it depends on, and in a flow all that came before those. */
function tasksBefore(task: Task, store: Store): Task[] {
  const found = new Map<string, Task>();
  const toVisit = [task];
  for (const { dependsOn, flowId } of toVisit) {
    for (const earlier of dependsOn.filter((id) => !found.has(id)).map((id) => store.tasks.get(id))) {
      found.set(earlier.id, earlier);
      if (flowId && earlier.flowId === flowId) toVisit.push(earlier);
    }
  }
  const above = task.flowId ? tasksBefore(store.tasks.get(task.flowId), store) : [];
  return [...found.values(), ...above.filter(({ id }) => !found.has(id))];
}
