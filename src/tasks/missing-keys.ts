import type { Failure } from '../core/failure.ts';
import type { Missing } from '../core/secrets/marks.ts';
import type { Task } from '../core/task.ts';
import type { Store } from '../store/store.ts';

/** A text, what a message calls it, and what to do about it if a key in it cannot be brought. */
export type NeededText = [what: string, texts: unknown, otherwise: string];

export function ownTexts({ id, spec }: Task, store: Store): NeededText[] {
  return [['Its text', [store.tasks.textsOf(id).prompt, spec], 'start it anew']];
}

/** Why a task cannot run as it was given: after a restart, its text holds a key that no caller has brought since. */
export function missingKeysFailure(needed: NeededText[], store: Store): Failure | undefined {
  for (const [what, texts, otherwise] of needed) {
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
