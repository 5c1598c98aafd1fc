import { LegateError } from '../core/errors.ts';
import { FailureError } from '../core/failure.ts';
import { oneLine } from '../core/text.ts';
import { requireOwner } from '../sessions/authority.ts';
import { draftAgentTask } from './agent/draft.ts';
import type { TaskArguments } from './arguments.ts';
import type { Draft, Drafting } from './drafts.ts';

/**
 * Drafts tasks that are submitted together and may depend on each other by name.
 * `origins` says where each entry stands, such as "tasks.yaml, line 12".
 */
export function draftBatch(entries: TaskArguments[], origins: string[], drafting: Drafting): Draft[] {
  const labelOf = (index: number) => {
    const name = entries[index]?.name;
    const origin = origins[index] ?? `tasks[${index}]`;
    return origin && name ? `${origin} ("${oneLine(name, 60)}")` : origin;
  };
  const drafts = entries.map((entry, index) => labelled(labelOf(index), () => draftAgentTask(entry, drafting)));
  const idsByName = new Map<string, string>();
  for (const [index, { task }] of drafts.entries()) {
    const name = entries[index]?.name;
    if (name === undefined) continue;
    if (idsByName.has(name))
      throw new LegateError('invalid', `${labelOf(index)}: another entry has this name. Give each its own.`);
    idsByName.set(name, task.id);
  }
  for (const [index, { task }] of drafts.entries()) {
    task.batchId = drafts.length > 1 ? drafts[0]?.task.id : undefined;
    task.dependsOn = task.dependsOn.map(
      (name) => idsByName.get(name) ?? labelled(labelOf(index), () => dependencyId(name, drafting)),
    );
  }
  const cycle = findCycle(drafts);
  if (!cycle) return drafts;
  const names = cycle.map((index) => entries[index]?.name).join(' → ');
  throw new LegateError(
    'invalid',
    `${labelOf(cycle[0] ?? 0)}: dependency cycle ${names}. Remove one of these dependencies.`,
  );
}

/** Turns the ids, or starts of ids, in a single task's `depends_on` into whole ones. */
export function withStoredDependencies<Drafted extends Draft>(draft: Drafted, drafting: Drafting): Drafted {
  draft.task.dependsOn = draft.task.dependsOn.map((id) => dependencyId(id, drafting));
  return draft;
}

export function labelled<Result>(label: string, make: () => Result): Result {
  try {
    return make();
  } catch (error) {
    if (!label || !(error instanceof LegateError || error instanceof FailureError)) throw error;
    throw new LegateError(error instanceof LegateError ? error.code : 'invalid', `${label}: ${error.message}`);
  }
}

export function dependencyId(id: string, { caller, services }: Drafting): string {
  const { db, tasks } = services.store;
  // With its `t_`, or a mistyped name could pass for the start of some old task's id.
  const task = id.startsWith('t_') ? tasks.find(db.completeId('tasks', 't', id) ?? '') : undefined;
  if (task) return requireOwner(caller, task).id;
  throw new LegateError(
    'invalid',
    `unknown dependency "${oneLine(id, 60)}". depends_on takes the id of a task, or the name of one in the same batch.`,
  );
}

/** The indexes along a cycle, with its start repeated at the end. */
function findCycle(drafts: Draft[]): number[] | undefined {
  const indexOf = new Map(drafts.map(({ task }, index) => [task.id, index]));
  const cleared = new Set<number>();
  const visit = (index: number, path: number[]): number[] | undefined => {
    if (path.includes(index)) return [...path.slice(path.indexOf(index)), index];
    if (cleared.has(index)) return undefined;
    for (const next of drafts[index]?.task.dependsOn.flatMap((id) => indexOf.get(id) ?? []) ?? []) {
      const cycle = visit(next, [...path, index]);
      if (cycle) return cycle;
    }
    cleared.add(index);
    return undefined;
  };
  return drafts.reduce<number[] | undefined>((cycle, _, index) => cycle ?? visit(index, []), undefined);
}
