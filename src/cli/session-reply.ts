import type { Client } from '../client/client.ts';
import { LIMITS } from '../core/limits.ts';
import { describeSilence } from '../core/silence.ts';
import type { SessionView } from '../operations/contract/views.ts';
import { describeHeld } from '../operations/views/held.ts';
import { conclude, waitFor } from './follow.ts';
import { EXIT, type JsonOption, show } from './output.ts';

/** Waits until the session needs someone or its turn has ended, prints it, and sets the exit code to match. */
export async function waitForSession(
  session_id: string,
  options: JsonOption,
  client: Client,
  seconds = Number.POSITIVE_INFINITY,
): Promise<void> {
  const deadline = performance.now() + seconds * 1000;
  const left = () => Math.max(0, deadline - performance.now()) / 1000;
  for (let wait_seconds = 0; ; wait_seconds = Math.min(left(), LIMITS.maxWaitSeconds)) {
    const view = await client.call('cli_status', { session_id, wait_seconds });
    if (!('status' in view)) throw new Error('The daemon gave a list for one session.');
    // A task's child may have had its say while the task fails.
    if (view.task) return conclude(await waitFor([view.task.task_id], client, left()), options, client);
    if (view.status === 'running' && left() > 0) continue;
    printSession(await uncut(view, client), options);
    process.exitCode = exitCodeOf(view);
    return;
  }
}

export function printSession(view: SessionView, options: JsonOption): void {
  const { session_id, status, notice, result, question, error, pending_approvals, cut, interrupted } = view;
  const title = [
    `${session_id}  ${status}`,
    view.confined && 'confined',
    interrupted && 'interrupted',
    describeSilence(view.silent_seconds),
  ]
    .filter(Boolean)
    .join(', ');
  const held = pending_approvals.map((approval) => `${approval.approval_id}: ${describeHeld(approval)}`);
  const walls = (view.walls ?? []).map((wall) => `Blocked by the sandbox: ${wall}`);
  const next = adviceFor(view);
  const rest = cut && `Some of it is left out. Read it all with: legate logs ${session_id}`;
  const lines = [title, notice, view.retrying, ...walls, ...held, question, result, error, rest, next];
  show(options, { ...view, next }, lines.filter(Boolean).join('\n'));
}

/** Nobody should decide on part of a command. */
async function uncut(view: SessionView, client: Client): Promise<SessionView> {
  if (!view.cut || view.status !== 'awaiting_approval') return view;
  const { approvals } = await client.call('approval_records', {});
  const pending_approvals = approvals.filter(({ session_id }) => session_id === view.session_id);
  return { ...view, pending_approvals, cut: undefined };
}

function adviceFor({ session_id: id, status, question, pending_approvals, worktree, error_kind, task }: SessionView) {
  if (task) return `Its task is ${task.status}. See it with: legate jobs ${task.task_id}`;
  const merge = `Bring its worktree in with: legate stop ${id} --merge`;
  switch (status) {
    case 'running':
      return `Wait for it with: legate wait ${id}`;
    case 'awaiting_approval':
      return [
        ...pending_approvals.map(({ approval_id }) => `Decide with: legate approve ${approval_id} [--reject]`),
        `Then: legate wait ${id}`,
      ].join('\n');
    case 'idle':
      if (question !== undefined) return `Answer with: legate respond ${id} "..."`;
      return `Follow up with: legate respond ${id} "..."\n${worktree ? merge : `End it with: legate stop ${id}`}`;
    case 'failed':
      if (error_kind === 'context_full') return `Go on in a new conversation with: legate respond ${id} "..."`;
      return error_kind === 'gate_breached' || error_kind === 'resume_failed' || error_kind === 'budget_exceeded'
        ? 'Start a new session with: legate delegate "..."'
        : `Fix what the error names, then resume with: legate respond ${id} "..."`;
    case 'closed':
      return worktree ? merge : 'Nothing more: the session is closed.';
  }
}

/** Only a turn that reached its result is a success. */
function exitCodeOf({ status, result, interrupted }: SessionView): number {
  if (status === 'failed' || interrupted) return EXIT.failed;
  if (result !== undefined) return EXIT.success;
  return status === 'closed' ? EXIT.failed : EXIT.needsYou;
}
