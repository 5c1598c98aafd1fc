import { LIMITS } from '../core/limits.ts';
import type { TaskStatus } from '../core/task-status.ts';
import type { Database } from './database.ts';

/** An ended task's figures, kept apart from its record so that statistics read little. */
export interface Measurement {
  taskId: string;
  kind: string;
  project: string;
  agent: string | null;
  model: string | null;
  /** As JSON. */
  tags: string;
  status: TaskStatus;
  endedAt: number;
  /** Null if it never started. */
  durationMs: number | null;
  inputTokens: number;
  outputTokens: number;
  knownCostUsd: number;
  /** 1 if it used a model whose cost is not known. */
  isUnpriced: number;
}

/** A task must match each one that is given. */
export interface MeasurementFilter {
  project?: string;
  tag?: string;
  agent?: string;
  model?: string;
}

export type Sample = { taskId: string; durationMs: number };

type PagedRow = Measurement & { seq: number; isWanted: number };

export class MeasurementTable {
  constructor(private readonly db: Database) {}

  save(row: Measurement): void {
    this.db.run(
      'INSERT OR REPLACE INTO measurements VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)',
      ...[row.taskId, row.kind, row.project, row.agent, row.model, this.db.secrets.redact(row.tags), row.status],
      ...[row.endedAt, row.durationMs, row.inputTokens, row.outputTokens, row.knownCostUsd, row.isUnpriced],
    );
  }

  /** In the order of their ends, a few rows' worth at a time. What is saved meanwhile is left out. */
  *pagesSince(endedAt: number, { project, tag, agent, model }: MeasurementFilter = {}): Generator<Measurement[]> {
    const tests = Object.entries({
      'project = ?': project,
      'EXISTS (SELECT 1 FROM json_each(tags) WHERE value = ?)': tag?.toLowerCase(),
      'agent = ?': agent,
      'model = ?': model,
    }).filter((test): test is [string, string] => test[1] !== undefined);
    const [newest] = this.db.column<number | null>('SELECT max(rowid) FROM measurements');
    // The filter is a column: as a condition, one that few rows meet would have the whole table read at once.
    const select = `SELECT task_id AS taskId, kind, project, agent, model, tags, status, ended_at AS endedAt,
        duration_ms AS durationMs, input_tokens AS inputTokens, output_tokens AS outputTokens,
        known_cost_usd AS knownCostUsd, is_unpriced AS isUnpriced,
        rowid AS seq, ${['rowid <= ?', ...tests.map(([sql]) => sql)].join(' AND ')} AS isWanted
      FROM measurements`;
    const read = (rest: string, ...place: number[]) =>
      this.db.rows<PagedRow>(
        `${select} WHERE ${rest} LIMIT ${LIMITS.rowsAtOnce}`,
        ...[newest, ...tests.map(([, value]) => value), ...place],
      );
    for (let last: { endedAt: number; seq: number } | undefined = { endedAt, seq: 0 }; last; ) {
      const ties: PagedRow[] = read('ended_at = ? AND rowid > ? ORDER BY rowid', last.endedAt, last.seq);
      const later: PagedRow[] =
        ties.length < LIMITS.rowsAtOnce ? read('ended_at > ? ORDER BY ended_at, rowid', last.endedAt) : [];
      yield [...ties, ...later].filter(({ isWanted }) => isWanted);
      last = later.at(-1) ?? ties.at(-1);
    }
  }

  /** The task that last ended in the project, of those that ran. */
  lastIn(project: string): { taskId: string; endedAt: number } | undefined {
    return this.db.rows<{ taskId: string; endedAt: number }>(
      `SELECT task_id AS taskId, ended_at AS endedAt FROM measurements
       WHERE project = ? AND duration_ms IS NOT NULL ORDER BY ended_at DESC LIMIT 1`,
      project,
    )[0];
  }

  /** Of the agent tasks among the last `count` to end. */
  recentAgentAverageMs(count: number): number | undefined {
    const last = 'SELECT kind, duration_ms FROM measurements ORDER BY ended_at DESC LIMIT ?';
    const [average] = this.db.column<number | null>(
      `SELECT avg(duration_ms) FROM (${last}) WHERE kind = 'agent'`,
      count,
    );
    return average ?? undefined;
  }

  latestCompleted(project: string, kind: string, limit: number): Sample[] {
    return this.db.rows(
      `SELECT task_id AS taskId, duration_ms AS durationMs FROM measurements INDEXED BY measurements_completed
       WHERE status = 'completed' AND project = ? AND kind = ? AND duration_ms IS NOT NULL
       ORDER BY ended_at DESC LIMIT ?`,
      project,
      kind,
      limit,
    );
  }
}
