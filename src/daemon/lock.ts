import { truncateSync } from 'node:fs';
import { codeOf } from '../core/errors.ts';
import { explainStorageError, openSqlite, type Sqlite } from '../store/sqlite.ts';

/** Long enough that two starters who collide do not both give up. */
const WAIT_MS = 100;

/**
 * Undefined if another process holds the lock. SQLite's file lock is the kernel's, so it ends with its
 * process and can never be stale.
 */
export function takeLock(path: string, isRetry = false): Sqlite | undefined {
  let db: Sqlite | undefined;
  try {
    db = openSqlite(path, { timeout: WAIT_MS });
    db.pragma('journal_mode = MEMORY');
    return db.exec('BEGIN EXCLUSIVE');
  } catch (error) {
    db?.close();
    if (codeOf(error) === 'SQLITE_BUSY') return undefined;
    if (isRetry || !/^SQLITE_(NOTADB|CORRUPT)/.test(codeOf(error) ?? '')) throw explainStorageError(error, path);
    // The file's content means nothing.
    truncateSync(path);
    return takeLock(path, true);
  }
}
