import type { CommandTask } from '../../core/task.ts';
import { isActive } from '../../core/task-status.ts';
import type { Store } from '../../store/store.ts';
import type { TaskKind } from '../kind.ts';
import { ownTexts } from '../missing-keys.ts';
import type { Line } from '../report-lines.ts';
import { indent, noteLines } from '../report-lines.ts';
import { requeued, retryIfTransient } from '../settlement.ts';
import { nextInTerminal } from '../terminal-next.ts';
import type { CommandArguments } from './arguments.ts';
import { runCommand } from './command.ts';
import { draftCommand } from './draft.ts';
export const commandKind = {
  draft: draftCommand,
  run: runCommand,
  report: commandReport,
  next: nextInTerminal,
  spends: () => false,
  keepsOwnTime: false,
  textsToSend: ownTexts,
  keptOnRetry: () => ({}),
  // A command outlives the daemon.
  recover: (task) => (task.progress.launch ? 'still_running' : requeued(task)),
  settleFailure: retryIfTransient,
  settings: () => ({}),

  terminal({ status, progress: { launch } }) {
    const where = { tmux: launch?.tmux, log: launch?.log };
    if (!isActive(status)) return { ...where, whyNoAttach: `is ${status}, so it has no tmux session` };
    return where.tmux ? where : { ...where, whyNoAttach: 'runs as a plain process, and attaching needs tmux' };
  },
} satisfies TaskKind<CommandTask, CommandArguments>;

function commandReport({ id, status, title, cwd, error, findings, executions }: CommandTask, store: Store): Line[] {
  const output = store.tasks.textsOf(id).result;
  const { startedAt, endedAt } = executions.at(-1) ?? {};
  return [
    `Outcome: ${status}. ${error?.message ?? (status === 'completed' ? 'The command exited with code 0.' : '')}`.trim(),
    `Command: ${title}`,
    `Folder: ${cwd}`,
    startedAt !== undefined &&
      endedAt !== undefined &&
      `Ran from ${new Date(startedAt).toISOString()} to ${new Date(endedAt).toISOString()}.`,
    ...noteLines({ findings }),
    output && `Output:\n${indent(output)}`,
  ];
}
