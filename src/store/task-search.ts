import type { Task } from '../core/task.ts';
import type { TaskStatus } from '../core/task-status.ts';
import type { Database, Parameter } from './database.ts';
import { indexNewTexts } from './task-texts.ts';

interface TaskFilter {
  /** Each word has to occur, in any letter case, in the prompt or the result. */
  query?: string;
  promptsOnly?: boolean;
  statuses?: readonly TaskStatus[];
  tag?: string;
  project?: string;
  ownerId?: string;
  /** Only tasks older than the one with this id. */
  before?: string;
  limit: number;
}

/** The index holds runs of three characters, so shorter words are looked for in the text itself. */
const MIN_INDEXED = 3;

/** Newest first. */
export function searchTasks(db: Database, filter: TaskFilter): Task[] {
  // A key is stored as its mark, and is found as that.
  const [query, tag] = [filter.query, filter.tag].map((text) => text && db.secrets.redact(text));
  const words = [...new Set(query?.split(/[\s\0]+/).filter(Boolean))];
  const indexed = words.filter((word) => [...word].length >= MIN_INDEXED);
  const short = words.filter((word) => !indexed.includes(word));
  const conditions: [sql: string, value: Parameter][] = [];
  const where = (sql: string, value: Parameter) => value !== undefined && conditions.push([sql, value]);

  // The most selective index leads the join and gives the order, so that the limit ends the scan early.
  let [from, order] = ['tasks', 'seq'];
  if (indexed.length > 0) {
    indexNewTexts(db);
    [from, order] = ['task_search CROSS JOIN tasks ON seq = task_search.rowid', 'task_search.rowid'];
    const phrases = indexed.map((word) => `"${word.replaceAll('"', '""')}"`).join(' ');
    where('task_search MATCH ?', filter.promptsOnly ? `prompt: (${phrases})` : phrases);
    where('EXISTS (SELECT 1 FROM task_tags WHERE tag = fold(?) AND task_seq = seq)', tag);
  } else if (tag !== undefined) {
    [from, order] = ['task_tags CROSS JOIN tasks ON seq = task_tags.task_seq', 'task_tags.task_seq'];
    where('tag = fold(?)', tag);
  }
  if (short.length > 0) {
    const text = filter.promptsOnly ? 'texts.prompt' : `texts.prompt || ' ' || texts.result`;
    where(
      `NOT EXISTS (SELECT 1 FROM task_texts AS texts, json_each(?) WHERE texts.task_seq = seq AND instr(fold(${text}), fold(value)) = 0)`,
      JSON.stringify(short),
    );
  }
  if (filter.statuses?.length === 1) where('status = ?', filter.statuses[0]);
  else where('status IN (SELECT value FROM json_each(?))', filter.statuses && JSON.stringify(filter.statuses));
  where('project = ?', filter.project);
  where('owner_id = ?', filter.ownerId);
  where(`${order} < (SELECT seq FROM tasks WHERE id = ?)`, filter.before);

  return db.records(
    `SELECT record FROM ${from} WHERE ${conditions.map(([sql]) => sql).join(' AND ') || 'TRUE'} ORDER BY ${order} DESC LIMIT ?`,
    ...conditions.map(([, value]) => value),
    filter.limit,
  );
}
