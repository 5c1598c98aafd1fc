import { LIMITS } from '../core/limits.ts';
import type { PilotMemory } from '../core/terminal.ts';
import type { Database } from './database.ts';

/** The latest decisions of the pilot's model, for each watched tmux session. */
export class PilotMemoryTable {
  constructor(private readonly db: Database) {}

  of(sessionKey: string): PilotMemory[] {
    return this.db.records<PilotMemory[]>('SELECT record FROM pilot_memory WHERE session = ?', sessionKey)[0] ?? [];
  }

  add(sessionKey: string, memory: PilotMemory): void {
    const latest = [...this.of(sessionKey), memory].slice(-LIMITS.pilotMemories);
    this.db.run('INSERT OR REPLACE INTO pilot_memory VALUES (?, ?)', sessionKey, this.db.encode(latest));
  }
}
