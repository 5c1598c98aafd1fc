import type { Action } from '../../core/action.ts';
import { holdForDecision } from './hold.ts';
import { type CheckRun, ownCheck, type TaskContext } from './run-check.ts';

/** The walls for which a run's check was not let out. Nobody is asked twice about the same. */
const refused = new WeakMap<TaskContext['run'], Set<string>>();

/** The walls that may be why the check failed. Tools also call home in the background, and that fails no test. */
export function wallsOf({ walls, tests }: CheckRun): string[] {
  return walls && !(walls.wentUnnoticed && tests?.failures.length) ? walls.walls : [];
}

/** Asks whether a check that hit a wall may run outside the sandbox, in any permission mode. */
export async function mayCheckOutside(work: TaskContext, result: CheckRun): Promise<boolean> {
  const { run } = work;
  const walls = wallsOf(result).join(' ');
  if (!walls || refused.get(run)?.has(walls) || run.spec.permissions.mode === 'read_only') return false;
  const { command, cwd } = ownCheck(work);
  const action: Action = { kind: 'command', command, cwd, tool: 'legate:check' };
  const reason = `The task's check hit a wall of the sandbox. Allow it, and this round's check runs outside, with the child's code in it. ${walls}`;
  const { allow } = await holdForDecision({ action, reason, leavesSandbox: true }, work);
  if (allow) run.remark(`In round ${run.task.rounds} the check ran outside the sandbox, as was allowed. ${walls}`);
  else refused.set(run, new Set(refused.get(run)).add(walls));
  return allow;
}
