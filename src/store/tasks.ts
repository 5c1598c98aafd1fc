import { choiceOf, labelOf } from '../core/agent-choice.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { Patch } from '../core/task.ts';
import { patched, rankOf, type Task, withProgress } from '../core/task.ts';
import { LIVE_STATUSES, TASK_STATUSES, type TaskStatus } from '../core/task-status.ts';
import { clip, oneLine } from '../core/text.ts';
import type { Database } from './database.ts';
import { insertPrompt, writeResult } from './task-texts.ts';

interface TaskTexts {
  prompt: string;
  result: string;
}

/** What keeps a ready task from starting just now. */
interface Obstacles {
  taskIds: string[];
  /** As `agent` or `agent:model`. */
  agents: string[];
  /** By name: no model of these may start. */
  fullAgents: string[];
  lockKeys: string[];
}

/** In `Obstacles.agents`, the tasks that are yet to be sent to another machine. */
export const UNSENT = '(unsent)';

export class TaskTable {
  constructor(private readonly db: Database) {}

  insert(draft: Task, prompt: string): void {
    // The name is only ever shown, also in commit messages and tmux.
    const task = { ...draft, name: this.db.secrets.redact(draft.name) };
    const { lastInsertRowid } = this.db.run(
      `INSERT INTO tasks (status, agent, takes_slot, lock_key, queue_rank, ended_at, record, id, project, flow_id, batch_id, owner_id)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      ...this.changingColumns(task),
      task.id,
      task.project,
      task.flowId,
      task.batchId,
      task.ownerId,
    );
    const seq = Number(lastInsertRowid);
    insertPrompt(this.db, seq, this.db.secrets.seal(prompt));
    for (const tag of task.tags)
      this.db.run('INSERT OR IGNORE INTO task_tags VALUES (fold(?), ?)', this.db.secrets.redact(tag), seq);
    for (const id of task.dependsOn) this.db.run('INSERT OR IGNORE INTO task_dependencies VALUES (?, ?)', id, task.id);
  }

  /** For changes of status, use the lifecycle: it checks the move and tells the dependants. */
  write(task: Task): Task {
    this.db.run(
      'UPDATE tasks SET status = ?, agent = ?, takes_slot = ?, lock_key = ?, queue_rank = ?, ended_at = ?, record = ? WHERE id = ?',
      ...this.changingColumns(task),
      task.id,
    );
    return task;
  }

  update(id: string, patch: Patch): Task {
    return this.write(patched(this.get(id), patch));
  }

  advance(id: string, progress: Partial<Task['progress']>): Task {
    return this.write(withProgress(this.get(id), progress));
  }

  find(id: string): Task | undefined {
    return this.db.records<Task>('SELECT record FROM tasks WHERE id = ?', id)[0];
  }

  /** By id, or by the start of one. */
  get(id: string): Task {
    const task = this.find(id) ?? this.find(this.db.completeId('tasks', 't', id) ?? '');
    if (task) return task;
    throw new LegateError(
      'not_found',
      `There is no task "${oneLine(id, 40)}". List them with task_status or "legate jobs".`,
    );
  }

  textsOf(id: string): TaskTexts {
    const sql = 'SELECT prompt, result FROM task_texts JOIN tasks ON seq = task_seq WHERE id = ?';
    const { prompt = '', result = '' } = this.db.rows<TaskTexts>(sql, id)[0] ?? {};
    const { secrets } = this.db;
    return { prompt: secrets.restore(prompt, { isInstruction: true }), result: secrets.restore(result) };
  }

  setResult(id: string, result: string): void {
    const [seq] = this.db.column<number>('SELECT seq FROM tasks WHERE id = ?', id);
    const { secrets } = this.db;
    const kept = secrets.shorten(result, (text) => clip(text, LIMITS.resultBytes));
    if (seq !== undefined) writeResult(this.db, seq, secrets.seal(kept));
  }

  stepsOf(flowId: string): Task[] {
    const below = this.db.records<Task>('SELECT record FROM tasks WHERE flow_id = ? ORDER BY seq', flowId);
    return below.filter(({ isRepair }) => !isRepair);
  }

  inBatch(batchId: string): Task[] {
    return this.db.records('SELECT record FROM tasks WHERE batch_id = ? ORDER BY seq', batchId);
  }

  hasBatchEnded(batchId: string): boolean {
    return this.db.column('SELECT 1 FROM tasks WHERE batch_id = ? AND ended_at IS NULL LIMIT 1', batchId).length === 0;
  }

  /** The tasks that this task's child submitted, in any of its attempts. */
  startedBy(taskId: string): Task[] {
    const sessions = `SELECT session_id FROM events WHERE task_id = ? AND type = 'session_state'`;
    return this.db.records(`SELECT record FROM tasks WHERE owner_id IN (${sessions})`, taskId);
  }

  ownedBy(sessionId: string): Task[] {
    return this.db.records('SELECT record FROM tasks WHERE owner_id = ? ORDER BY seq', sessionId);
  }

  withStatus(status: TaskStatus): Task[] {
    return this.db.records('SELECT record FROM tasks WHERE status = ? ORDER BY seq', status);
  }

  liveIdsWithLock(lockKey: string | undefined): string[] {
    const sql = 'SELECT id FROM tasks WHERE status IN (SELECT value FROM json_each(?)) AND lock_key = ?';
    return this.db.column(sql, JSON.stringify(LIVE_STATUSES), lockKey);
  }

  dependantsOf(id: string): Task[] {
    return this.db.records('SELECT record FROM task_dependencies JOIN tasks ON id = task_id WHERE needs = ?', id);
  }

  nextReady(takesSlot: boolean, { taskIds, agents, fullAgents, lockKeys }: Obstacles): Task | undefined {
    return this.db.records<Task>(
      `SELECT record FROM tasks WHERE queue_rank IS NOT NULL AND takes_slot = ?
         AND (lock_key IS NULL OR lock_key NOT IN (SELECT value FROM json_each(?)))
         AND (agent IS NULL OR agent NOT IN (SELECT value FROM json_each(?)))
         AND (agent IS NULL OR substr(agent, 1, instr(agent || ':', ':') - 1) NOT IN (SELECT value FROM json_each(?)))
         AND id NOT IN (SELECT value FROM json_each(?))
       ORDER BY queue_rank, seq LIMIT 1`,
      Number(takesSlot),
      JSON.stringify(lockKeys),
      JSON.stringify(agents),
      JSON.stringify(fullAgents),
      JSON.stringify(taskIds),
    )[0];
  }

  /** Counts from 1, among the tasks that wait for a slot. */
  queuePositionOf(task: Task): number | undefined {
    if (!task.takesSlot || rankOf(task) === undefined) return undefined;
    // From the back, where a new task is, so that submitting costs the same however long the queue.
    return this.db.column<number>(
      `SELECT (SELECT count FROM slot_queue_length) - count(*) FROM tasks WHERE queue_rank IS NOT NULL AND takes_slot = 1
         AND (queue_rank, seq) > (SELECT queue_rank, seq FROM tasks WHERE id = ?)`,
      task.id,
    )[0];
  }

  countOf(status: TaskStatus): number {
    return this.db.column<number>('SELECT count FROM task_counts WHERE status = ?', status)[0] ?? 0;
  }

  /** Only the statuses that some task has. */
  counts(): Partial<Record<TaskStatus, number>> {
    return Object.fromEntries(
      TASK_STATUSES.map((status) => [status, this.countOf(status)]).filter(([, count]) => count),
    );
  }

  private changingColumns(task: Task) {
    const agent = agentColumnOf(task);
    return [task.status, agent, Number(task.takesSlot), task.lockKey, rankOf(task), task.endedAt, this.db.encode(task)];
  }
}

/** A rate limit here does not hold up an agent that has another machine's login. */
function agentColumnOf(task: Task): string | undefined {
  if (task.progress.landing) return undefined;
  if (task.kind === 'remote') return task.progress.remote ? undefined : UNSENT;
  return task.kind === 'agent' ? labelOf(choiceOf(task)) : undefined;
}
