import type { Pause } from '../core/pause.ts';
import { NO_USAGE, type Usage } from '../core/usage.ts';
import type { Database } from './database.ts';

interface Values {
  /** Set by scaling. Null: as many as the config allows. */
  poolSize: number | null;
  isDraining: boolean;
  pauses: Pause[];
  poolUsage: Usage;
  /** What the pool had spent when its budget was last reset. */
  poolSpentAtReset: number;
  /** The jobs that this machine has put in the cluster's database and not yet taken out. */
  clusterJobs: string[];
}

const DEFAULTS: Values = {
  poolSize: null,
  isDraining: false,
  pauses: [],
  poolUsage: NO_USAGE,
  poolSpentAtReset: 0,
  clusterJobs: [],
};

/** Single values that outlast the daemon. */
export class StoredSettings {
  constructor(private readonly db: Database) {}

  get<Key extends keyof Values>(key: Key): Values[Key] {
    return this.db.records<Values[Key]>('SELECT value FROM settings WHERE key = ?', key)[0] ?? DEFAULTS[key];
  }

  set<Key extends keyof Values>(key: Key, value: Values[Key]): void {
    this.db.run('INSERT OR REPLACE INTO settings VALUES (?, ?)', key, this.db.encode(value));
  }
}
