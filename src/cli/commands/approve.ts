import { type Command, Option } from 'commander';
import type { Client } from '../../client/client.ts';
import { describeHeld } from '../../operations/views/held.ts';
import { addCommand } from '../options.ts';
import { type JsonOption, show } from '../output.ts';

interface Options extends JsonOption {
  reject?: boolean;
  session?: boolean;
  reason?: string;
}

export function addApproveCommand(program: Command, client: Client): void {
  addCommand(
    program,
    'approve [approval] [decision]',
    'decide an approval; with no id, go through all',
    'approve',
    'approve a_7fk',
    'approve a_7fk --reject --reason "Use the lock file"',
  )
    .addOption(new Option('--reject', 'reject it').conflicts('session'))
    .option('--session', 'allow the same again in that session')
    .option('--reason <text>', 'the child reads it')
    .action(async (approval_id: string | undefined, named: string | undefined, options: Options) => {
      if (approval_id === undefined) return goThroughAll(options, client);
      const decision = options.reject ? 'reject' : options.session ? 'allow_session' : (named ?? 'allow_once');
      const view = await client.callUnchecked('user_approve', {
        approval_id,
        decision,
        reason: options.reason,
        wait_seconds: 0,
      });
      show(options, view, view.notice ?? (/reject/i.test(decision) ? 'Rejected.' : 'Allowed.'));
    });
}

async function goThroughAll(options: Options, client: Client): Promise<void> {
  const { approvals } = await client.call('approval_records', {});
  if (options.json || !process.stdin.isTTY || approvals.length === 0) {
    const listed = approvals.map((approval) => `${approval.approval_id}: ${describeHeld(approval)}`).join('\n\n');
    show(options, { approvals }, listed || 'Nothing waits for approval.');
    return;
  }
  const { decideAtTerminal, withInput } = await import('../attend.ts');
  await withInput(async (ask) => {
    for (const approval of approvals) if (!(await decideAtTerminal(approval, ask, client))) return;
  });
}
