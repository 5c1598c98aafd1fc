import type { Client } from '../client/client.ts';
import type { LoggedEvent } from '../core/event.ts';
import { publicTask } from '../core/public-task.ts';
import type { Session } from '../core/session.ts';
import type { Task } from '../core/task.ts';
import { costOf } from '../core/usage.ts';
import type { ApprovalView } from '../operations/contract/views.ts';
import { camelKeys } from './casing.ts';
import type { SessionRow, StoredEvent, WholeSession, WholeTask } from './replies.ts';

/** With `after`, only the events since that one. */
export async function readTask(task_id: string, client: Client, after?: number): Promise<WholeTask> {
  const [record, { events }] = await Promise.all([
    client.call('task_record', { task_id }),
    client.call('events', { task_id, after }),
  ]);
  const { task, steps } = record;
  const agent = task.spec.kind === 'agent' ? task.spec : undefined;
  const changedFiles = ({ findings, progress }: Task) => Boolean(findings.fileCount) && progress.disposal !== 'undone';
  return {
    ...publicTask(task),
    prompt: record.prompt,
    priority: task.priority,
    cwd: task.cwd,
    branch: task.worktree?.branch ?? null,
    model: agent?.model ?? null,
    sessionId: task.sessionId ?? null,
    output: record.result,
    error: task.error?.message ?? null,
    exitCode: task.exitCode ?? null,
    report: record.report ?? null,
    question: task.question ?? null,
    approvals: record.approvals.map(viewApproval),
    steps: steps.map(publicTask),
    events: events.map(viewEvent),
    verify: agent?.verify ?? null,
    rounds: task.rounds,
    maxRounds: agent?.maxRounds ?? null,
    timeout: task.timeoutSeconds ?? null,
    maxBudget: task.maxBudgetUsd ?? null,
    tokenInput: task.usage.inputTokens,
    tokenOutput: task.usage.outputTokens,
    retryCount: task.retries,
    maxRetries: task.maxRetries,
    queuePosition: record.queuePosition ?? null,
    disposal: task.progress.disposal ?? null,
    isUnmerged: [task, ...steps].some(({ worktree, progress }) => worktree && !progress.disposal),
    hasChanges: [task, ...steps].some(changedFiles),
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

export function viewEvent({ seq, at, sessionId: _, taskId: __, ...data }: LoggedEvent): StoredEvent {
  return { id: seq, type: data.type, timestamp: new Date(at).toISOString(), data };
}
