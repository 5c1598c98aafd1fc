import { createRequire } from 'node:module';
import type BetterSqlite from 'better-sqlite3';
import { codeOf, LegateError, messageOf } from '../core/errors.ts';

export type Sqlite = BetterSqlite.Database;

/** better-sqlite3 13 ships its binaries but crashes before Node 22; 12 has to be compiled. */
const PACKAGES = [...(Number(process.versions.napi) >= 10 ? ['better-sqlite3'] : []), 'better-sqlite3-node20'];

export function openSqlite(path: string, options?: BetterSqlite.Options): Sqlite {
  const problems: string[] = [];
  for (const name of PACKAGES) {
    try {
      const Database: typeof BetterSqlite = createRequire(import.meta.url)(name);
      return new Database(path, options);
    } catch (error) {
      if (codeOf(error)?.startsWith('SQLITE_')) throw error;
      problems.push(`${name}: ${messageOf(error).split('\n')[0]}`);
    }
  }
  throw new LegateError(
    'storage',
    `SQLite cannot be loaded on Node ${process.versions.node} (${problems.join('; ')}). Install Legate again with this Node. On Node 20 that needs a C++ compiler, Python and npm's install scripts; on Node 22 or later it does not.`,
  );
}

/** Turns a fault of the disk or the file into a refusal with its fix. Other errors pass through. */
export function explainStorageError(error: unknown, path: string): unknown {
  const code = codeOf(error) ?? '';
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) {
    return new LegateError(
      'storage',
      `The database ${path} is damaged (${messageOf(error)}). It was left as it is. Restore it from a backup, or move it away to start afresh.`,
    );
  }
  if (/^SQLITE_(FULL|IOERR|CANTOPEN|READONLY)|^(ENOSPC|EDQUOT|EROFS)$/.test(code)) {
    return new LegateError(
      'storage',
      `Cannot write to ${path} (${messageOf(error)}): the disk is full or not writable. Nothing stored was lost. Free some space and try again.`,
    );
  }
  return error;
}
