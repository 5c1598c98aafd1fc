import type { Failure } from '../core/failure.ts';
import type { Missing } from '../core/secrets/marks.ts';
import type { Task } from '../core/task.ts';
import type { Store } from '../store/store.ts';
import { backgroundOf } from './agent/brief.ts';

/** Why a task cannot run as it was given: after a restart, its text holds a key that no caller has brought since. */
export function missingKeysFailure(task: Task, store: Store): Failure | undefined {
  for (const [what, texts, otherwise] of textsActedOn(task, store)) {
    const missing = store.secrets.missingIn(texts);
    if (missing.length > 0)
      return { kind: 'resume_failed', message: explainMissing(what, missing, 'Retry the task', otherwise) };
  }
  return undefined;
}

export function explainMissing(what: string, missing: Missing[], again: string, otherwise: string): string {
  const unproven = missing.filter(({ proof }) => !proof);
  if (unproven.length > 0)
    return `${what} was stored by an earlier version of Legate, which kept only the name of ${namesOf(unproven)}, so it cannot be restored. Start the work anew.`;
  return `${what} holds the value of ${namesOf(missing)}. Keys are never stored, and no caller has brought that value since the daemon restarted. ${again} from a caller whose environment has it, or ${otherwise}.`;
}

export function namesOf(missing: Missing[]): string {
  return [...new Set(missing.map(({ name }) => name))].join(', ');
}

function textsActedOn(task: Task, store: Store): [what: string, texts: unknown, otherwise: string][] {
  const { id, spec, progress, sessionId } = task;
  // These only watch work that has its text already, or are about to be cleared up.
  if (progress.remote?.isSent || progress.isCancelled || (spec.kind === 'flow' && spec.route !== 'auto')) return [];
  const own = [store.tasks.textsOf(id).prompt, spec, progress.reviewFeedback];
  if (spec.kind !== 'agent') return [['Its text', own, 'start it anew']];
  const undelivered = sessionId && store.sessions.find(sessionId)?.undelivered;
  return [
    ['Its text', own, 'start it anew'],
    ['The shared context', [...store.board.context()], 'delete that entry with pool and retry'],
    ['The result of a task before it', backgroundOf(task, store), 'start it anew'],
    ['Its next message to the child', [progress, undelivered], 'retry it with a new message'],
  ];
}
