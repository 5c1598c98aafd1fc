import type { Client } from '../client/client.ts';
import type { LoggedEvent } from '../core/event.ts';
import { LIMITS } from '../core/limits.ts';
import { PUBLIC_STATUS } from '../core/public-task.ts';
import { hasEnded } from '../core/task-status.ts';

/** What a stream says. `id` is where to resume after it. */
export interface StreamMessage {
  id: number;
  type: string;
  taskId: string | null;
  sessionId?: string;
  [field: string]: unknown;
}

/** Transcript entries are sent only to a reader that asks for them. */
export async function messageFor(
  event: LoggedEvent,
  withActivity: boolean,
  client: Client,
): Promise<StreamMessage | undefined> {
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
    const { counts } = await client.call('task_summaries', { limit: 1 });
    return { type: 'task_queued', ...standing, queueSize: counts.queued ?? 0 };
  }
  if (!hasEnded(body.status)) return { type: 'task_state', ...standing };
  const { usage } = await client.call('task_detail', { task_id: taskId });
  return { type: 'task_final', ...standing, costUsd: usage.cost_usd };
}

export async function progressMessages(id: number, client: Client): Promise<StreamMessage[]> {
  const { tasks } = await client.call('task_summaries', {
    statuses: ['running', 'blocked'],
    limit: LIMITS.maxListRows,
  });
  return tasks.map(({ task_id: taskId, duration_ms, usage }) => ({
    type: 'task_progress',
    id,
    taskId,
    elapsedMs: duration_ms ?? 0,
    costUsd: usage.cost_usd,
    tokenInput: usage.input_tokens,
    tokenOutput: usage.output_tokens,
  }));
}
