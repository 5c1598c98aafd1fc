import { LegateError } from '../core/errors.ts';
import type { Sqlite } from './sqlite.ts';

/** Entry N takes a database from version N to N + 1. A released entry is never edited. */
const MIGRATIONS = [
  `
  CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
  CREATE TABLE process_trees (tag TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID;

  CREATE TABLE events (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, at INTEGER NOT NULL, type TEXT NOT NULL,
    session_id TEXT, task_id TEXT, record TEXT NOT NULL
  );
  CREATE INDEX events_by_session ON events (session_id) WHERE session_id IS NOT NULL;
  CREATE INDEX events_by_task ON events (task_id) WHERE task_id IS NOT NULL;

  CREATE TABLE sessions (
    seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, in_turn INTEGER NOT NULL, owner_id TEXT, record TEXT NOT NULL
  );
  CREATE INDEX sessions_in_turn ON sessions (in_turn) WHERE in_turn;
  CREATE INDEX sessions_by_owner ON sessions (owner_id) WHERE owner_id IS NOT NULL;

  CREATE TABLE approvals (
    seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, session_id TEXT NOT NULL, task_id TEXT,
    is_open INTEGER NOT NULL, record TEXT NOT NULL
  );
  CREATE INDEX approvals_open ON approvals (session_id) WHERE is_open;
  CREATE INDEX approvals_by_task ON approvals (task_id) WHERE task_id IS NOT NULL;

  CREATE TABLE tasks (
    seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, status TEXT NOT NULL, project TEXT NOT NULL,
    flow_id TEXT, batch_id TEXT, owner_id TEXT, agent TEXT, takes_slot INTEGER NOT NULL, turn_key TEXT,
    queue_rank INTEGER, ended_at INTEGER, record TEXT NOT NULL
  );
  CREATE INDEX tasks_by_status ON tasks (status);
  CREATE INDEX tasks_by_project ON tasks (project);
  CREATE INDEX tasks_by_project_and_status ON tasks (project, status);
  CREATE INDEX tasks_by_flow ON tasks (flow_id) WHERE flow_id IS NOT NULL;
  CREATE INDEX tasks_by_batch ON tasks (batch_id) WHERE batch_id IS NOT NULL;
  CREATE INDEX tasks_by_owner ON tasks (owner_id) WHERE owner_id IS NOT NULL;
  CREATE INDEX tasks_ready ON tasks (takes_slot, queue_rank, seq, agent, turn_key) WHERE queue_rank IS NOT NULL;
  CREATE INDEX tasks_by_end ON tasks (ended_at) WHERE ended_at IS NOT NULL;

  CREATE TABLE task_counts (status TEXT PRIMARY KEY, count INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TRIGGER count_new_task AFTER INSERT ON tasks BEGIN
    INSERT INTO task_counts VALUES (new.status, 1) ON CONFLICT DO UPDATE SET count = count + 1;
  END;
  CREATE TRIGGER count_moved_task AFTER UPDATE OF status ON tasks WHEN old.status <> new.status BEGIN
    UPDATE task_counts SET count = count - 1 WHERE status = old.status;
    INSERT INTO task_counts VALUES (new.status, 1) ON CONFLICT DO UPDATE SET count = count + 1;
  END;

  CREATE TABLE slot_queue_length (count INTEGER NOT NULL);
  INSERT INTO slot_queue_length VALUES (0);
  CREATE TRIGGER join_slot_queue AFTER INSERT ON tasks WHEN new.takes_slot AND new.queue_rank IS NOT NULL BEGIN
    UPDATE slot_queue_length SET count = count + 1;
  END;
  CREATE TRIGGER move_in_slot_queue AFTER UPDATE OF takes_slot, queue_rank ON tasks
  WHEN (old.takes_slot AND old.queue_rank IS NOT NULL) <> (new.takes_slot AND new.queue_rank IS NOT NULL) BEGIN
    UPDATE slot_queue_length SET count = count + iif(new.takes_slot AND new.queue_rank IS NOT NULL, 1, -1);
  END;

  CREATE TABLE task_tags (tag TEXT NOT NULL, task_seq INTEGER NOT NULL, PRIMARY KEY (tag, task_seq)) WITHOUT ROWID;
  CREATE TABLE task_dependencies (needs TEXT NOT NULL, task_id TEXT NOT NULL, PRIMARY KEY (needs, task_id)) WITHOUT ROWID;
  CREATE TABLE task_texts (task_seq INTEGER PRIMARY KEY, prompt TEXT NOT NULL, result TEXT NOT NULL);
  CREATE VIRTUAL TABLE task_search USING fts5 (prompt, result, tokenize = 'trigram', content = '', contentless_delete = 1);

  CREATE TABLE measurements (
    task_id TEXT PRIMARY KEY, kind TEXT NOT NULL, project TEXT NOT NULL, agent TEXT, model TEXT, tags TEXT NOT NULL,
    status TEXT NOT NULL, ended_at INTEGER NOT NULL, duration_ms INTEGER, input_tokens INTEGER NOT NULL,
    output_tokens INTEGER NOT NULL, known_cost_usd REAL NOT NULL, is_unpriced INTEGER NOT NULL
  );
  CREATE INDEX measurements_by_end ON measurements (ended_at);
  CREATE INDEX measurements_ran ON measurements (project, ended_at) WHERE duration_ms IS NOT NULL;
  CREATE INDEX measurements_completed ON measurements (project, kind, ended_at) WHERE status = 'completed';
  CREATE TABLE evolution (seq INTEGER PRIMARY KEY, project TEXT NOT NULL, record TEXT NOT NULL);

  -- Ended tasks and resting sessions whose logs are still there.
  CREATE TABLE retained (id TEXT PRIMARY KEY, since INTEGER NOT NULL) WITHOUT ROWID;
  CREATE INDEX retained_by_age ON retained (since);
  CREATE TRIGGER retain_task AFTER UPDATE OF ended_at ON tasks WHEN old.ended_at IS NOT new.ended_at BEGIN
    DELETE FROM retained WHERE id = new.id;
    INSERT INTO retained SELECT new.id, new.ended_at WHERE new.ended_at IS NOT NULL;
  END;
  CREATE TRIGGER retain_session AFTER UPDATE OF in_turn ON sessions WHEN old.in_turn <> new.in_turn BEGIN
    DELETE FROM retained WHERE id = new.id;
    INSERT INTO retained SELECT new.id, round(unixepoch('subsec') * 1000)
      WHERE NOT new.in_turn AND new.record ->> 'taskId' IS NULL;
  END;

  CREATE TABLE pilot_memory (session TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID;

  CREATE TABLE webhooks (task_id TEXT PRIMARY KEY, url TEXT NOT NULL, is_due INTEGER NOT NULL) WITHOUT ROWID;
  CREATE INDEX webhooks_due ON webhooks (is_due) WHERE is_due;
  CREATE TRIGGER webhook_falls_due AFTER UPDATE OF ended_at ON tasks WHEN old.ended_at IS NOT new.ended_at BEGIN
    UPDATE webhooks SET is_due = new.ended_at IS NOT NULL WHERE task_id = new.id;
  END;

  CREATE TABLE context (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
  CREATE TABLE messages (seq INTEGER PRIMARY KEY, recipient TEXT NOT NULL, record TEXT NOT NULL);
  CREATE INDEX messages_by_recipient ON messages (recipient);
  `,
  // Each task names its kind, and has only that kind's fields. A patch leaves out what is null.
  `
  ALTER TABLE tasks RENAME COLUMN turn_key TO lock_key;
  UPDATE tasks SET record = json_patch(
    json_remove(record, '$.turnKey', '$.worker', '$.progress.isCancelling', '$.progress.pilot'),
    json_object(
      'kind', iif(record -> '$.spec.remote' IS NULL, record ->> '$.spec.kind', 'remote'),
      'lockKey', record -> '$.turnKey',
      iif(record -> '$.spec.remote' IS NULL, 'slot', 'machine'), record -> '$.worker',
      'progress', json_patch(
        coalesce(record -> '$.progress.pilot', '{}'),
        json_object('skipsRemainingSteps', record -> '$.progress.isCancelling')
      )
    )
  );
  `,
];

export const FORMAT = MIGRATIONS.length;

/** Refuses a database from a newer version before anything is written to it. */
export function checkVersion(db: Sqlite): number {
  const version = Number(db.pragma('user_version', { simple: true }));
  if (version <= FORMAT) return version;
  throw new LegateError(
    'storage',
    `The database ${db.name} was written by a newer version of Legate (format ${version}; this one reads up to ${FORMAT}). It was left as it is. Update Legate.`,
  );
}

export function migrate(db: Sqlite, from: number): void {
  for (const [version, sql] of MIGRATIONS.entries()) {
    if (version >= from) db.transaction(() => db.exec(sql).pragma(`user_version = ${version + 1}`))();
  }
}
