import { idFrom } from '../../core/ids.ts';
import type { JobProgress, RemoteCommand } from '../../core/remote.ts';
import { isInTurn, type Session, type SessionState } from '../../core/session.ts';
import { isActive } from '../../core/task-status.ts';
import type { Store } from '../../store/store.ts';
import type { Services } from '../../tasks/services.ts';

// Each job has one local session without a process. It holds the job's approvals and its open question.

export function mirrorIdOf(job: string): string {
  return idFrom('s', job);
}

/** The caller's own id for a worker's approval, so that no worker can name a record that is not its own. */
export function mirroredApprovalId(job: string, approvalId: string): string {
  return idFrom('a', `${job}:${approvalId}`);
}

/** Shows the command's effect at once, and stores it for the task's runner to send. */
export function forward(
  { id, taskId = '' }: Session,
  command: RemoteCommand,
  services: Pick<Services, 'store' | 'lifecycle'>,
): void {
  const { store } = services;
  store.commit(() => {
    if (command.type === 'decide')
      store.approvals.save({ ...store.approvals.get(command.approvalId), state: command.state });
    queueCommand(taskId, command, store);
    showWaiting(id, command.type === 'message' ? undefined : questionOf(id, store), services);
  });
}

export function queueCommand(taskId: string, command: RemoteCommand, store: Store): void {
  store.commit(() => {
    changeRemote(taskId, store, ({ outbox }) => ({ outbox: [...outbox, command] }));
    if (command.type === 'decide') return;
    // The event also wakes the runner.
    store.events.append({ taskId }, { type: 'note', text: `Passing the ${command.type} on to its machine.` });
  });
}

export function changeRemote(taskId: string, store: Store, change: (now: JobProgress) => Partial<JobProgress>) {
  const { remote } = store.tasks.get(taskId).progress;
  if (remote) store.tasks.advance(taskId, { remote: { ...remote, ...change(remote) } });
}

export function questionOf(mirrorId: string, store: Store): string | undefined {
  const state = store.sessions.find(mirrorId)?.state;
  return state && 'question' in state ? state.question : undefined;
}

/** Brings the session and its task in line with the pending approvals and the open question. */
export function showWaiting(
  mirrorId: string,
  question: string | undefined,
  { store, lifecycle }: Pick<Services, 'store' | 'lifecycle'>,
): void {
  const session = store.sessions.find(mirrorId);
  if (!session?.taskId || !isInTurn(session.state)) return;
  let state: SessionState = { status: store.approvals.pending(mirrorId).length > 0 ? 'awaiting_approval' : 'running' };
  if (question !== undefined) state = { status: 'idle', question };
  if (JSON.stringify(state) !== JSON.stringify(session.state)) store.sessions.setState(mirrorId, state);
  if (isActive(store.tasks.get(session.taskId).status))
    lifecycle.setBlocked(session.taskId, state.status !== 'running', question);
}

export function expireApprovals(mirrorId: string, store: Store): void {
  for (const approval of store.approvals.open(mirrorId))
    store.approvals.save({ ...approval, state: { status: 'expired' } });
}

export function closeMirror(job: string, store: Store): void {
  const id = mirrorIdOf(job);
  store.commit(() => {
    expireApprovals(id, store);
    const state = store.sessions.find(id)?.state;
    if (state && isInTurn(state)) store.sessions.setState(id, { status: 'closed' });
  });
}
