import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LIMITS } from '../../core/limits.ts';
import { describeHeld } from '../../operations/views/held.ts';
import { conclude, waitFor } from '../follow.ts';
import { addCommand, toNumber } from '../options.ts';
import { EXIT, type JsonOption, show } from '../output.ts';

type Options = JsonOption & { timeout?: number };

export function addWaitCommand(program: Command, client: Client): void {
  addCommand(program, 'wait <id...>', 'wait until work ends or needs someone', 'wait t_3kq && git push')
    .option('--timeout <seconds>', 'give up waiting after this long', toNumber)
    .action(async (ids: string[], options: Options) => {
      const [first] = ids;
      if (ids.length === 1 && first?.startsWith('s_')) await waitForSession(first, options, client);
      else await conclude(await waitFor(ids, client, options.timeout), options, client);
    });
}

async function waitForSession(session_id: string, options: Options, client: Client): Promise<void> {
  for (;;) {
    const view = await client.call('cli_status', {
      session_id,
      wait_seconds: options.timeout ?? LIMITS.maxWaitSeconds,
    });
    if (!('status' in view) || (view.status === 'running' && options.timeout === undefined)) continue;
    const { status, result, question, error, pending_approvals, cut } = view;
    const held = pending_approvals.map((approval) => `${approval.approval_id}: ${describeHeld(approval)}`);
    show(
      options,
      view,
      [`${view.session_id}  ${status}`, ...held, question, result, error, cut].filter(Boolean).join('\n'),
    );
    const isOver = status === 'closed' || result !== undefined;
    process.exitCode = status === 'failed' ? EXIT.failed : isOver ? EXIT.success : EXIT.needsYou;
    return;
  }
}
