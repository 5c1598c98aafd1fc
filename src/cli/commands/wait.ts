import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { SessionView } from '../../operations/contract/views.ts';
import { describeHeld } from '../../operations/views/held.ts';
import { conclude, waitFor } from '../follow.ts';
import { addCommand, toNumber } from '../options.ts';
import { EXIT, type JsonOption, show } from '../output.ts';

type Options = JsonOption & { timeout?: number };

export function addWaitCommand(program: Command, client: Client): void {
  addCommand(program, 'wait <id...>', 'wait until work ends or needs someone', 'wait t_3kq && git push')
    .option('--timeout <seconds>', 'give up waiting after this long', toNumber)
    .action(async (ids: string[], options: Options) => {
      const session = ids.find((id) => id.startsWith('s_'));
      if (session === undefined) await conclude(await waitFor(ids, client, options.timeout), options, client);
      else if (ids.length === 1) await waitForSession(session, options, client);
      else throw new LegateError('invalid', `Several ids have to be tasks. Wait for the session ${session} by itself.`);
    });
}

async function waitForSession(session_id: string, options: Options, client: Client): Promise<void> {
  const deadline = performance.now() + (options.timeout ?? Number.POSITIVE_INFINITY) * 1000;
  const left = () => Math.max(0, deadline - performance.now()) / 1000;
  for (let wait_seconds = 0; ; wait_seconds = Math.min(left(), LIMITS.maxWaitSeconds)) {
    const view = await client.call('cli_status', { session_id, wait_seconds });
    if (!('status' in view)) throw new Error('The daemon gave a list for one session.');
    // A task's child may have had its say while the task fails.
    if (view.task) return conclude(await waitFor([view.task.task_id], client, left()), options, client);
    if (view.status === 'running' && left() > 0) continue;
    const { status, result, question, error, pending_approvals, cut, interrupted } = view;
    const held = pending_approvals.map((approval) => `${approval.approval_id}: ${describeHeld(approval)}`);
    const title = `${view.session_id}  ${status}${interrupted ? ', interrupted' : ''}`;
    show(options, view, [title, ...held, question, result, error, cut].filter(Boolean).join('\n'));
    process.exitCode = exitCodeOf(view);
    return;
  }
}

/** Only a turn that reached its result is a success. */
function exitCodeOf({ status, result, interrupted }: SessionView): number {
  if (status === 'failed' || interrupted) return EXIT.failed;
  if (result !== undefined) return EXIT.success;
  return status === 'closed' ? EXIT.failed : EXIT.needsYou;
}
