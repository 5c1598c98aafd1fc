import type BetterSqlite from 'better-sqlite3';
import { LegateError } from '../core/errors.ts';
import type { IdPrefix } from '../core/ids.ts';
import { MARK_START } from '../core/secrets/marks.ts';
import type { Secrets } from '../core/secrets.ts';
import { oneLine } from '../core/text.ts';
import { checkVersion, migrate } from './migrations.ts';
import { explainStorageError, openSqlite, type Sqlite } from './sqlite.ts';

export type Parameter = string | number | null | undefined;

interface Gathered {
  apply(): void;
  reject(error: unknown): void;
}

/** The fields of a task or a session that say what Legate is to do. */
const INSTRUCTION_FIELDS = ['spec', 'permissions', 'undelivered'];

/** The connection: transactions, cached statements, and records as JSON with their secrets sealed. */
export class Database {
  private readonly statements = new Map<string, BetterSqlite.Statement<Parameter[]>>();
  private readonly sqlite: Sqlite;
  private readonly due: (() => void)[] = [];
  private readonly gathered: Gathered[] = [];
  private isRunningDue = false;
  /** Told when the disk or the file fails a write, before the writer is. */
  onWriteFault?: (fault: LegateError) => void;

  constructor(
    private readonly path: string,
    readonly secrets: Secrets,
  ) {
    try {
      this.sqlite = openSqlite(path);
      const version = checkVersion(this.sqlite);
      // Only an empty database can be told that it may shrink.
      if (version === 0) this.sqlite.pragma('auto_vacuum = INCREMENTAL');
      this.sqlite.pragma('journal_mode = WAL');
      // WAL's default would acknowledge commits that a power cut can still take back.
      this.sqlite.pragma('synchronous = FULL');
      migrate(this.sqlite, version);
    } catch (error) {
      throw explainStorageError(error, path);
    }
    this.sqlite.function('fold', { deterministic: true }, (text) => String(text).toLowerCase());
  }

  /** All or nothing. Inside another commit, it is simply part of that one. */
  commit<Result>(change: () => Result): Result {
    if (this.sqlite.inTransaction) return change();
    const result = this.transact(change);
    this.runDue();
    return result;
  }

  /**
   * Shares one commit, and so one wait for the disk, with the other changes that arrive in this tick of the event loop.
   * If one of them fails, each is run again alone.
   */
  commitWithOthers<Result>(change: () => Result): Promise<Result> {
    return new Promise((resolve, reject) => {
      const apply = () => {
        const result = change();
        this.afterCommit(() => resolve(result));
      };
      if (this.gathered.push({ apply, reject }) === 1) setImmediate(() => this.commitGathered(this.gathered.splice(0)));
    });
  }

  /** Does not wait for the disk. It survives `kill -9` at once, and a power cut from the next ordinary commit on. */
  commitUnsynced(change: () => void): void {
    if (this.sqlite.inTransaction) {
      change();
      return;
    }
    this.sqlite.exec('PRAGMA synchronous = NORMAL');
    try {
      this.transact(change);
    } finally {
      this.sqlite.exec('PRAGMA synchronous = FULL');
    }
    this.runDue();
  }

  /** Runs once the present commit is durable, and never if it is rolled back. */
  afterCommit(effect: () => void): void {
    this.due.push(effect);
    if (!this.sqlite.inTransaction) this.runDue();
  }

  run(sql: string, ...parameters: Parameter[]): BetterSqlite.RunResult {
    try {
      return this.using(sql, (statement) => statement.run(...parameters));
    } catch (error) {
      if (error instanceof LegateError) this.onWriteFault?.(error);
      throw error;
    }
  }

  /** The caller's type describes the columns that its SQL selects. */
  rows<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.using(sql, (statement) => statement.pluck(false).all(...parameters) as Row[]);
  }

  column<Value>(sql: string, ...parameters: Parameter[]): Value[] {
    return this.using(sql, (statement) => statement.pluck().all(...parameters) as Value[]);
  }

  /** For SQL that selects one column of JSON. */
  records<Record>(sql: string, ...parameters: Parameter[]): Record[] {
    return this.column<string>(sql, ...parameters).map((json) => this.decode(json));
  }

  encode(record: unknown): string {
    return JSON.stringify(this.secrets.sealAll(record));
  }

  decode<Record>(json: string): Record {
    const sealed = JSON.parse(json);
    if (!json.includes(MARK_START)) return sealed;
    const record = this.secrets.restoreAll(sealed);
    for (const field of INSTRUCTION_FIELDS)
      if (sealed[field]) record[field] = this.secrets.restoreAll(sealed[field], { isInstruction: true });
    return record;
  }

  /** The one id that starts with `start`, which may leave out the `t_`, `s_` or `a_`. */
  completeId(table: string, prefix: IdPrefix, start: string): string | undefined {
    const from = start.includes('_') ? start : `${prefix}_${start}`;
    if (from.length <= 2) return undefined;
    const ids = this.column<string>(`SELECT id FROM ${table} WHERE id >= ? AND id < ? LIMIT 2`, from, `${from}~`);
    if (ids.length < 2) return ids[0];
    throw new LegateError('invalid', `"${oneLine(start, 40)}" fits several ids (${ids.join(', ')}). Give more of it.`);
  }

  /** Cuts up to this many unused pages off the file. False once there are none that it can give back. */
  freePages(count: number): boolean {
    const unused = () => this.sqlite.pragma('freelist_count', { simple: true });
    const before = unused();
    this.commitUnsynced(() => this.sqlite.exec(`PRAGMA incremental_vacuum(${count})`));
    if (unused() !== before) return true;
    this.sqlite.pragma('wal_checkpoint(PASSIVE)');
    return false;
  }

  close(): void {
    this.sqlite.close();
  }

  private transact<Result>(change: () => Result): Result {
    const dueBefore = this.due.length;
    try {
      this.run('BEGIN IMMEDIATE');
      const result = change();
      this.run('COMMIT');
      return result;
    } catch (error) {
      this.due.length = dueBefore;
      if (this.sqlite.inTransaction) this.run('ROLLBACK');
      throw error;
    }
  }

  private commitGathered(changes: Gathered[]): void {
    try {
      this.commit(() => {
        for (const { apply } of changes) apply();
      });
    } catch (error) {
      if (changes.length === 1) changes[0]?.reject(error);
      else for (const change of changes) this.commitGathered([change]);
    }
  }

  private using<Result>(sql: string, use: (statement: BetterSqlite.Statement<Parameter[]>) => Result): Result {
    try {
      const statement = this.statements.get(sql) ?? this.sqlite.prepare<Parameter[]>(sql);
      this.statements.set(sql, statement);
      return use(statement);
    } catch (error) {
      throw explainStorageError(error, this.path);
    }
  }

  /** An effect may commit again; the effects of that commit are queued, so listeners see events in order. */
  private runDue(): void {
    if (this.isRunningDue) return;
    this.isRunningDue = true;
    let ran = 0;
    try {
      while (ran < this.due.length) this.due[ran++]?.();
    } finally {
      this.due.splice(0, ran);
      this.isRunningDue = false;
    }
  }
}
