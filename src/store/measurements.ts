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

export class MeasurementTable {
  constructor(private readonly db: Database) {}

  save(row: Measurement): void {
    this.db.run(
      'INSERT OR REPLACE INTO measurements VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)',
      ...[row.taskId, row.kind, row.project, row.agent, row.model, this.db.secrets.redact(row.tags), row.status],
      ...[row.endedAt, row.durationMs, row.inputTokens, row.outputTokens, row.knownCostUsd, row.isUnpriced],
    );
  }

  since(endedAt: number, { project, tag, agent, model }: MeasurementFilter = {}): Measurement[] {
    const tests = Object.entries({
      'project = ?': project,
      'EXISTS (SELECT 1 FROM json_each(tags) WHERE value = ?)': tag?.toLowerCase(),
      'agent = ?': agent,
      'model = ?': model,
    }).filter((test): test is [string, string] => test[1] !== undefined);
    return this.db.rows(
      `SELECT task_id AS taskId, kind, project, agent, model, tags, status, ended_at AS endedAt,
         duration_ms AS durationMs, input_tokens AS inputTokens, output_tokens AS outputTokens,
         known_cost_usd AS knownCostUsd, is_unpriced AS isUnpriced
       FROM measurements WHERE ended_at >= ? ${tests.map(([sql]) => `AND ${sql}`).join(' ')} ORDER BY ended_at`,
      endedAt,
      ...tests.map(([, value]) => value),
    );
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
