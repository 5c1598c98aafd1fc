import type { Task } from '../core/task.ts';
import { plural } from '../core/text.ts';
import { allStepsOf, type TaskReader } from '../store/steps.ts';
import type { Store } from '../store/store.ts';
import type { Line } from './report-lines.ts';

/** Whether the task's commands run in the sandbox. Undefined for one that has no child. */
export function isConfined(task: Task, reader: TaskReader): boolean | undefined {
  const specs = [task, ...allStepsOf(task, reader)].flatMap(({ spec }) => (spec.kind === 'agent' ? spec : []));
  return specs.length > 0 ? specs.every(({ permissions }) => permissions.isConfined) : undefined;
}

export function sandboxLines(task: Task, store: Store): Line[] {
  const confined = isConfined(task, store);
  if (!confined) return [confined === false && 'Sandbox: off, so commands and checks were not confined.'];
  const { ranOutside, walls = [] } = store.sessions.find(task.sessionId ?? '') ?? {};
  const outside =
    ranOutside &&
    `, but for ${plural(ranOutside.count, 'command')} allowed outside: ${ranOutside.latest.map((command) => `\`${command}\``).join(', ')}`;
  return [
    `Sandbox: on. The work was confined${outside ?? ''}.`,
    ...walls.map((wall) => `Blocked by the sandbox: ${wall}`),
  ];
}
