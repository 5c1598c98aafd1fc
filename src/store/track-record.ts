import type { Database } from './database.ts';

/** How one agent and model has done. A task whose record was deleted counts as one without a check. */
interface TrackRecord {
  agent: string;
  /** As metrics name it. */
  model: string;
  tasks: number;
  completed: number;
  with_check: number;
  verified: number;
  average_seconds: number;
  /** Of the tasks whose cost is known. */
  average_cost_usd: number | null;
}

/** Of the agents' tasks among the last `count` to end. One that was cancelled or never ran says nothing of its agent. */
export function trackRecords(db: Database, count: number): TrackRecord[] {
  return db.rows(
    `SELECT last.agent, model, count(*) AS tasks, total(last.status = 'completed') AS completed,
       total(record ->> '$.spec.verify' IS NOT NULL) AS with_check,
       total(last.status = 'completed' AND record ->> '$.verified') AS verified,
       round(avg(duration_ms) / 1000) AS average_seconds,
       round(avg(iif(is_unpriced, NULL, known_cost_usd)), 4) AS average_cost_usd
     FROM (
       SELECT * FROM measurements WHERE kind = 'agent' AND status <> 'cancelled' AND duration_ms IS NOT NULL
       ORDER BY ended_at DESC LIMIT ?
     ) AS last LEFT JOIN tasks ON tasks.id = task_id
     GROUP BY last.agent, model`,
    count,
  );
}
