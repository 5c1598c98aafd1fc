import type { ProcessTree } from '../system/process-tree.ts';
import type { Database } from './database.ts';

/** The trees that are running, so that the next daemon can end them if the watchdog died too. */
export class ProcessTreeTable {
  constructor(private readonly db: Database) {}

  save(tree: ProcessTree): void {
    this.db.run('INSERT OR REPLACE INTO process_trees VALUES (?, ?)', tree.tag, JSON.stringify(tree));
  }

  remove({ tag }: ProcessTree): void {
    this.db.run('DELETE FROM process_trees WHERE tag = ?', tag);
  }

  all(): ProcessTree[] {
    return this.db.records('SELECT record FROM process_trees');
  }
}
