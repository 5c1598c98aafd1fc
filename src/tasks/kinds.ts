import type { Task, TaskKindName, TaskOf } from '../core/task.ts';
import type { Store } from '../store/store.ts';
import { agentKind } from './agent/kind.ts';
import { commandKind } from './command/kind.ts';
import { flowKind } from './flow/kind.ts';
import type { TaskKind } from './kind.ts';
import { withLanding } from './landing/kind.ts';
import { pilotKind } from './pilot/kind.ts';
import { remoteKind } from './remote/kind.ts';
export const KINDS = {
  agent: agentKind,
  remote: remoteKind,
  flow: flowKind,
  command: commandKind,
  pilot: pilotKind,
} satisfies { [Name in TaskKindName]: TaskKind<TaskOf<Name>> };

export function kindOf(task: Task): TaskKind<Task> {
  return withLanding(KINDS[task.kind], task);
}

export function reportOf(task: Task, store: Store): string {
  return kindOf(task).report(task, store).filter(Boolean).join('\n');
}
