import { appendFileSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { LoggedEvent } from '../core/event.ts';
import { hasEnded } from '../core/task-status.ts';
import { visible } from '../core/text.ts';
import { describeEvent } from '../core/transcript.ts';
import { capLog } from '../system/capped-log.ts';
import type { Store } from './store.ts';

/** A task has one log for each execution, counted from 1; a session of its own has just the first. */
export function logPathOf(folder: string, id: string, attempt: number): string {
  return join(folder, id, `${Math.max(attempt, 1)}.log`);
}

/** Writes the events out as readable transcripts. */
export function keepLogs(store: Store, folder: string): void {
  store.events.subscribe((event) => {
    const entry = entryFor(event);
    if (!entry) return;
    const task = event.taskId === undefined ? undefined : store.tasks.find(event.taskId);
    const isLast = event.type === 'task_state' && hasEnded(event.status);
    // Nothing may follow a finished task's exit line, and a task that only waits needs no file yet.
    if (task && !isLast && (hasEnded(task.status) || task.executions.length === 0)) return;
    const exit = isLast ? `exit:${task?.exitCode ?? Number(event.status !== 'completed')}\n` : '';
    append(
      logPathOf(folder, task?.id ?? event.sessionId ?? '', task?.executions.length ?? 1),
      entry + exit,
      task?.kind !== 'command',
    );
  });
}

/** Further lines are indented, so a child's text cannot pass for an entry of its own. */
function entryFor(event: LoggedEvent): string | undefined {
  const text = describeEvent(event)?.replaceAll('\r\n', '\n').trimEnd();
  return text && `${new Date(event.at).toISOString().slice(11, 19)} ${visible(text).replaceAll('\n', '\n    ')}\n`;
}

/** A command's log is capped by its keeper, which has it open. */
function append(path: string, text: string, isCapped: boolean): void {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    appendFileSync(path, text, { mode: 0o600 });
    if (isCapped) capLog(path);
  } catch {
    // The event itself is safe in the database; a log that cannot be written must not stop the work.
  }
}
