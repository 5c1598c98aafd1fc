import type { Client } from '../client/client.ts';
import type { LoggedEvent } from '../core/event.ts';
import { publicTask } from '../core/public-task.ts';
import type { Session } from '../core/session.ts';
import { silentSecondsOf } from '../core/silence.ts';
import { costOf } from '../core/usage.ts';
import type { ApprovalView } from '../operations/contract/views.ts';
import { camelKeys } from './casing.ts';
import type { SessionRow, StoredEvent, WholeSession, WholeTask } from './replies.ts';

/** With `after`, only the events since that one. */
export async function readTask(task_id: string, client: Client, after?: number): Promise<WholeTask> {
  const [task, { events }] = await Promise.all([
    client.call('task_detail', { task_id }),
    client.call('events', { task_id, after }),
  ]);
  return {
    ...publicTask(task),
    prompt: task.prompt,
    priority: task.priority,
    cwd: task.cwd,
    branch: task.own_worktree?.branch ?? null,
    model: task.model ?? null,
    sessionId: task.session_id ?? null,
    output: task.result,
    structuredOutput: task.output ?? null,
    error: task.error ?? null,
    retrying: task.retrying ?? null,
    confined: task.confined ?? null,
    paused: task.paused ?? null,
    exitCode: task.exit_code ?? null,
    report: task.report ?? null,
    question: task.question ?? null,
    approvals: task.pending_approvals.map(viewApproval),
    steps: task.steps.map(publicTask),
    substeps: task.substeps.map(publicTask),
    events: events.map(viewEvent),
    verify: task.verify ?? null,
    rounds: task.rounds,
    maxRounds: task.max_rounds ?? null,
    timeout: task.timeout_seconds ?? null,
    maxBudget: task.max_budget_usd ?? null,
    tokenInput: task.usage.input_tokens,
    tokenOutput: task.usage.output_tokens,
    retryCount: task.retries,
    maxRetries: task.max_retries,
    queuePosition: task.queue_position ?? null,
    disposal: task.disposal ?? null,
    isUnmerged: task.merged === false,
    hasChanges: task.has_changes,
  };
}

export async function readSession(session_id: string, client: Client, after?: number): Promise<WholeSession> {
  const [{ sessions }, { approvals }, { events }] = await Promise.all([
    client.call('session_records', { session_id }),
    client.call('approval_records', {}),
    client.call('events', { session_id, after }),
  ]);
  const [session] = sessions;
  if (!session) throw new Error('The daemon gave no session.');
  const { state } = session;
  return {
    ...viewSession(session),
    result: 'result' in state ? (state.result ?? null) : null,
    error: state.status === 'failed' ? state.error.message : null,
    approvals: approvals.filter((approval) => approval.session_id === session.id).map(viewApproval),
    events: events.map(viewEvent),
  };
}

export function viewSession(session: Session): SessionRow {
  const { id, title, state, agent, cwd, usage } = session;
  return {
    id,
    title,
    state: state.status,
    agent,
    model: session.model ?? null,
    cwd,
    permissionMode: session.permissions.mode,
    taskId: session.taskId ?? null,
    question: 'question' in state ? state.question : null,
    silentSeconds: silentSecondsOf(state) ?? null,
    costUsd: costOf(usage),
    tokenInput: usage.inputTokens,
    tokenOutput: usage.outputTokens,
    createdAt: new Date(session.createdAt).toISOString(),
    isUnmerged: session.worktree !== undefined && !session.disposal,
  };
}

export function viewApproval<View extends ApprovalView>({ approval_id, ...rest }: View) {
  return { id: approval_id, ...camelKeys(rest) };
}

function viewEvent({ seq, at, sessionId: _, taskId: __, ...data }: LoggedEvent): StoredEvent {
  return { id: seq, type: data.type, timestamp: new Date(at).toISOString(), data };
}
