import type { Database } from './database.ts';

/** Indexing one prompt costs as much as storing its task, and indexing many at once little more. */
const INDEX_BATCH = 64;

export function insertPrompt(db: Database, seq: number, prompt: string): void {
  db.run(`INSERT INTO task_texts VALUES (?, ?, '')`, seq, prompt);
  if (seq % INDEX_BATCH === 0) indexNewTexts(db);
}

export function writeResult(db: Database, seq: number, result: string): void {
  db.commit(() => {
    indexNewTexts(db);
    db.run('UPDATE task_texts SET result = ? WHERE task_seq = ?', result, seq);
    db.run('REPLACE INTO task_search (rowid, prompt, result) SELECT * FROM task_texts WHERE task_seq = ?', seq);
  });
}

/** The index has every task up to its last, and may lack those after. */
export function indexNewTexts(db: Database): void {
  const [last = 0] = db.column<number>('SELECT rowid FROM task_search ORDER BY rowid DESC LIMIT 1');
  if (db.column('SELECT 1 FROM task_texts WHERE task_seq > ? LIMIT 1', last).length === 0) return;
  db.run('INSERT INTO task_search (rowid, prompt, result) SELECT * FROM task_texts WHERE task_seq > ?', last);
}
