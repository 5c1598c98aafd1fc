import type { ConfigFile } from '../config/config-file.ts';
import type { Home } from '../config/home.ts';
import type { Store } from '../store/store.ts';
import type { Spawn } from '../system/spawn.ts';
import type { Ledger } from './ledger.ts';

export interface SessionServices {
  home: Home;
  config: ConfigFile;
  store: Store;
  ledger: Ledger;
  /** Starts watched processes. Should one call Legate, it has this session's rights; with no session, none. */
  spawnFor(sessionId?: string): Spawn;
}
