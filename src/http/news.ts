import type { Client } from '../client/client.ts';
import type { LoggedEvent } from '../core/event.ts';
import { LIMITS } from '../core/limits.ts';
import { PUBLIC_STATUS } from '../core/public-task.ts';
import type { Task } from '../core/task.ts';
import { hasEnded } from '../core/task-status.ts';
import { costOf } from '../core/usage.ts';

/** What a stream says. `id` is where to resume after it. */
export interface News {
  id: number;
  type: string;
  taskId: string | null;
  sessionId?: string;
  [field: string]: unknown;
}

/** Transcript entries are news only for a reader that asks for them. */
export async function newsOf(event: LoggedEvent, withActivity: boolean, client: Client): Promise<News | undefined> {
  const { seq, at, taskId = null, sessionId, ...body } = event;
  const about = { id: seq, taskId, sessionId, timestamp: new Date(at).toISOString() };
  if (body.type === 'session_state') return { type: 'session_state', ...about, state: body.status };
  if (body.type === 'approval' && body.state.status !== 'in_review') {
    const { type: _, state, ...approval } = body;
    const { status, ...decision } = state;
    return { type: `approval_${status}`, ...about, ...approval, ...decision };
  }
  if (body.type !== 'task_state' || taskId === null)
    return withActivity ? { type: 'activity', ...about, data: body } : undefined;
  const standing = { ...about, status: PUBLIC_STATUS[body.status], state: body.status };
  if (body.status === 'queued') {
    const { counts } = await client.call('task_records', { limit: 1 });
    return { type: 'task_queued', ...standing, queueSize: counts.queued ?? 0 };
  }
  if (!hasEnded(body.status)) return { type: 'task_state', ...standing };
  const { task } = await client.call('task_record', { task_id: taskId });
  return { type: 'task_final', ...standing, costUsd: costOf(task.usage) };
}

export async function progressNews(id: number, client: Client): Promise<News[]> {
  const { tasks } = await client.call('task_records', { statuses: ['running', 'blocked'], limit: LIMITS.maxListRows });
  return tasks.map(({ id: taskId, startedAt, createdAt, usage }: Task) => ({
    type: 'task_progress',
    id,
    taskId,
    elapsedMs: Math.max(0, Date.now() - (startedAt ?? createdAt)),
    costUsd: costOf(usage),
    tokenInput: usage.inputTokens,
    tokenOutput: usage.outputTokens,
  }));
}
