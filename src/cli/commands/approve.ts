import { type Command, Option } from 'commander';
import type { Client } from '../../client/client.ts';
import { LegateError } from '../../core/errors.ts';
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
      const flagged = options.reject ? 'reject' : options.session ? 'allow_session' : undefined;
      if (approval_id === undefined) {
        if (!flagged && options.reason === undefined) return goThroughAll(options, client);
        throw new LegateError('invalid', 'Name the approval to decide. "legate approve" alone shows those that wait.');
      }
      if (flagged && named !== undefined && named !== flagged) {
        const flag = options.reject ? '--reject' : '--session';
        const fix = options.reject ? 'Put a reason after --reason.' : 'Give one of them.';
        throw new LegateError('invalid', `"${named}" and ${flag} are two decisions, so nothing was decided. ${fix}`);
      }
      const decision = flagged ?? named ?? 'allow_once';
      const view = await client.callUnchecked('user_approve', {
        approval_id,
        decision,
        reason: options.reason,
        wait_seconds: 0,
      });
      const isRejection = /reject/i.test(decision);
      // Whoever came too late to stop an action, or to allow it, has not succeeded.
      if (view.notice && view.notice.includes('(reject,') !== isRejection)
        throw new LegateError('wrong_state', view.notice);
      show(options, view, view.notice ?? (isRejection ? 'Rejected.' : 'Allowed.'));
    });
}

async function goThroughAll(options: Options, client: Client): Promise<void> {
  const { approvals } = await client.call('approval_records', {});
  if (options.json || !process.stdin.isTTY || approvals.length === 0) {
    const listed = approvals.map((approval) => `${approval.approval_id}: ${describeHeld(approval)}`).join('\n\n');
    show(options, { approvals }, listed || 'Nothing waits for approval.');
    return;
  }
  const { decideAtTerminal, goOnIfOvertaken, withInput } = await import('../ask-at-terminal.ts');
  await withInput(async (ask) => {
    for (const approval of approvals)
      if (!(await decideAtTerminal(approval, ask, client).catch(goOnIfOvertaken))) return;
  });
}
