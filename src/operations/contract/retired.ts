import { LegateError } from '../../core/errors.ts';

/** What earlier releases called, and this one cannot answer in the shape that they read. Never use a name again. */
const RETIRED = ['task_records', 'task_record', 'needs_user'];

export function refuseIfRetired(operation: string): void {
  if (!RETIRED.includes(operation)) return;
  // Not `unavailable`: an old server's streams would take that for a stopped daemon.
  throw new LegateError(
    'config',
    'Legate was updated, and this client is too old for the running daemon. Restart this client (such as "legate serve" or "legate ui") from the new version. Tasks are not affected.',
  );
}
