import { type Command, Option } from 'commander';
import type { Client } from '../../client/client.ts';
import { visible } from '../../core/text.ts';
import { addCommand } from '../options.ts';
import { colors, type JsonOption, printJson, printLines, warn } from '../output.ts';

export function addResultCommands(program: Command, client: Client): void {
  addCommand(program, 'diff <id>', 'what a task changed, or has so far', 'diff t_3kq', 'diff t_3kq --raw > fix.patch')
    .option('--raw', 'leave control characters as they are, except on a terminal')
    .action(async (task_id: string, { json, raw }: JsonOption & { raw?: boolean }) => {
      const { diff } = await client.call('task_diff', { task_id });
      if (json) printJson({ diff });
      else if (!diff) warn('No changes.');
      else if (raw && !process.stdout.isTTY) process.stdout.write(diff);
      else printLines(visible(diff).replace(/\n$/, '').split('\n').map(paintPatchLine));
    });

  addCommand(
    program,
    'report <id...>',
    'prompt, result and every decision',
    'report t_3kq',
    'report t_3kq --format markdown > report.md',
  )
    .addOption(new Option('--format <format>', 'how to write it').choices(['text', 'markdown', 'json']).default('text'))
    .action(async (ids: string[], { json, format }: JsonOption & { format: string }) => {
      const reports = await Promise.all(
        ids.map(async (task_id) => ({
          ...(await client.call('job', { task_id })),
          ...(await client.call('job_decisions', { task_id })),
        })),
      );
      if (json || format === 'json') return printJson(reports.length === 1 ? reports[0] : { tasks: reports });
      const { reportAsMarkdown, reportAsText } = await import('../views/report.ts');
      const render = format === 'markdown' ? reportAsMarkdown : reportAsText;
      printLines(reports.flatMap((report) => ['', ...render(report)]).slice(1));
    });
}

function paintPatchLine(line: string): string {
  if (/^(diff |index |--- |\+\+\+ |# )/.test(line)) return colors.bold(line);
  if (line.startsWith('@@')) return colors.cyan(line);
  if (line.startsWith('+')) return colors.green(line);
  return line.startsWith('-') ? colors.red(line) : line;
}
