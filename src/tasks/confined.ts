import { LIMITS } from '../core/limits.ts';
import type { Task } from '../core/task.ts';
import { plural } from '../core/text.ts';
import { allStepsOf, type TaskReader } from '../store/steps.ts';
import type { Store } from '../store/store.ts';

/** Whether the task's commands run in the sandbox. Undefined for one that has no child. */
export function isConfined(task: Task, reader: TaskReader): boolean | undefined {
  const specs = [task, ...allStepsOf(task, reader)].flatMap(({ spec }) => (spec.kind === 'agent' ? spec : []));
  return specs.length > 0 ? specs.every(({ permissions }) => permissions.isConfined) : undefined;
}

export function sandboxLines(task: Task, store: Store): string[] {
  const confined = isConfined(task, store);
  if (confined === undefined) return [];
  if (!confined && task.kind === 'remote')
    return ['Sandbox: not asked for. A note says so if the worker used its own.'];
  if (!confined)
    return [
      `Sandbox: off${task.kind === 'flow' ? ' for some or all steps' : ''}, so commands and checks were not confined.`,
    ];
  const sessions = [task, ...allStepsOf(task, store)].flatMap(
    ({ sessionId }) => store.sessions.find(sessionId ?? '') ?? [],
  );
  const count = sessions.reduce((sum, { ranOutside }) => sum + (ranOutside?.count ?? 0), 0);
  const commands = sessions.flatMap(({ ranOutside }) => ranOutside?.latest ?? []).slice(-LIMITS.reportedWalls);
  const outside = `, but for ${plural(count, 'command')} allowed outside: \`${commands.join('`, `')}\``;
  const walls = [...new Set(sessions.flatMap(({ walls = [] }) => walls))].slice(-LIMITS.reportedWalls);
  return [
    `Sandbox: on. The work was confined${count > 0 ? outside : ''}.`,
    ...walls.map((wall) => `Blocked by the sandbox: ${wall}`),
  ];
}
