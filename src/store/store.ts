import { Secrets } from '../core/secrets.ts';
import { ApprovalTable } from './approvals.ts';
import { Board } from './board.ts';
import { Database } from './database.ts';
import { Events } from './events.ts';
import { EvolutionTable } from './evolution.ts';
import { MeasurementTable } from './measurements.ts';
import { PilotMemoryTable } from './pilot-memory.ts';
import { ProcessTreeTable } from './process-trees.ts';
import { Removal } from './removal.ts';
import { RetentionTable } from './retention.ts';
import { SessionTable } from './sessions.ts';
import { StoredSettings } from './settings.ts';
import { TaskTable } from './tasks.ts';

export type Store = ReturnType<typeof openStore>;

export function openStore(path: string) {
  const secrets = new Secrets();
  const db = new Database(path, secrets);
  const events = new Events(db);
  return {
    db,
    secrets,
    events,
    sessions: new SessionTable(db, events),
    approvals: new ApprovalTable(db, events),
    tasks: new TaskTable(db),
    measurements: new MeasurementTable(db),
    evolution: new EvolutionTable(db),
    retention: new RetentionTable(db),
    removal: new Removal(db),
    board: new Board(db),
    settings: new StoredSettings(db),
    pilotMemory: new PilotMemoryTable(db),
    processTrees: new ProcessTreeTable(db),
    commit: <Result>(change: () => Result) => db.commit(change),
  };
}
