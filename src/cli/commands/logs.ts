import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LIMITS } from '../../core/limits.ts';
import { plural } from '../../core/text.ts';
import type { OutputOf } from '../../operations/contract/index.ts';
import { formatBytes } from '../format.ts';
import { wrap } from '../layout.ts';
import type { LogOptions } from '../logs.ts';
import { addCommand, toCount, toNumber } from '../options.ts';
import { EXIT, type JsonOption, show } from '../output.ts';

type PruneOptions = JsonOption & { days?: number; all?: boolean; dryRun?: boolean };

export function addLogCommands(program: Command, client: Client): void {
  addCommand(
    program,
    'logs <id>',
    "a task's or a session's transcript",
    'logs t_3kq',
    'logs t_3kq --follow --lines 50',
    'logs s_9fe --no-header | grep rejected',
  )
    .option('-f, --follow', 'go on until the work ends')
    .option('-n, --lines <n>', 'only the last lines', toCount)
    .option('--no-header', 'only the transcript')
    .action(async (id: string, options: LogOptions) => (await import('../logs.ts')).showLog(id, options, client));

  addCommand(program, 'tail [id]', 'follow one log, or all work at once', 'tail', 'tail t_3kq -n 100')
    .option('-n, --lines <n>', 'how many lines to start with', toCount, LIMITS.tailLines)
    .action(async (id: string | undefined, options: LogOptions) => {
      const { showEverything, showLog } = await import('../logs.ts');
      await (id === undefined ? showEverything(options, client) : showLog(id, { ...options, follow: true }, client));
    });

  addCommand(program, 'prune', 'remove old logs and snapshots', 'prune --days 1 --dry-run', 'prune --all')
    .option('--days <n>', 'of work that ended longer ago (default: log_retention_days)', toNumber)
    .option('--all', 'of all finished work; undo and diff end for it')
    .option('--dry-run', 'say what would go')
    .action(async (options: PruneOptions) => {
      const days = options.days ?? (options.all ? 0 : undefined);
      const pruned = await client.call('prune', { days, dry_run: options.dryRun });
      const records = pruned.records
        ? `\nDeleted ${plural(pruned.records, 'record')} older than record_retention_days.`
        : '';
      show(options, pruned, describePruned(pruned) + records);
      if (pruned.problems.length > 0) process.exitCode = EXIT.failed;
    });

  addCommand(
    program,
    'rm <id...>',
    'delete finished work for good; metrics stay',
    'rm t_3kq',
    'rm t_3kq t_8mw s_9fe',
  ).action(async (ids: string[], options: JsonOption) => {
    const result = await client.call('remove', { ids });
    const lines = [
      ...result.removed.map((id) => `Removed ${id}.`),
      ...result.kept.flatMap(({ id, message }) => wrap(`Kept ${id}. ${message}`)),
    ];
    show(options, result, lines.join('\n'));
    if (result.kept.length > 0) process.exitCode = EXIT.failed;
  });
}

function describePruned({ days, dry_run, tasks, sessions, bytes, unmerged, problems }: OutputOf<'prune'>): string {
  if (tasks + sessions + problems.length === 0) {
    return days > 0 ? `Nothing to prune from more than ${plural(days, 'day')} ago.` : 'Nothing to prune.';
  }
  const work = plural(tasks, 'task') + (sessions > 0 ? ` and ${plural(sessions, 'session')}` : '');
  return [
    `${dry_run ? 'Would remove' : 'Removed'} the logs and snapshots of ${work} (${dry_run ? 'at least ' : ''}${formatBytes(bytes)}).`,
    'Records, decisions and metrics stay.',
    ...(unmerged.length > 0 ? ['These worktrees are not merged, and stay until you merge or discard them:'] : []),
    ...unmerged.map(({ id, path }) => `  ${id}  ${path}`),
    ...problems.map((problem) => `Not finished for ${problem}`),
  ].join('\n');
}
