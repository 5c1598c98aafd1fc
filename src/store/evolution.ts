import type { Database } from './database.ts';

/** What one run of a flow or a batch came to. */
export interface Evolution {
  kind: 'flow' | 'batch';
  /** The flow's id, or that of the batch's first task. */
  groupId: string;
  name: string;
  project: string;
  taskIds: string[];
  analysis: {
    successRate: number;
    avgCostUsd: number | null;
    avgDurationMs: number | null;
    patternsDetected: string[];
  };
  createdAt: number;
}

export class EvolutionTable {
  constructor(private readonly db: Database) {}

  append(entry: Evolution): void {
    this.db.run('INSERT INTO evolution (project, record) VALUES (?, ?)', entry.project, this.db.encode(entry));
  }

  /** Rounds count from 1, across all projects. */
  newest(limit: number, project?: string): (Evolution & { roundNumber: number })[] {
    return this.db.records(
      `SELECT json_set(record, '$.roundNumber', seq) FROM evolution WHERE ? IS NULL OR project = ?
       ORDER BY seq DESC LIMIT ?`,
      project,
      project,
      limit,
    );
  }
}
