import type { Task } from '../core/task.ts';
import { oneLine } from '../core/text.ts';
import { costOf, type Usage } from '../core/usage.ts';

// The parts that several kinds' reports share.

export type Line = string | false | undefined;

export function describeUsage(usage: Usage): string {
  const cost = costOf(usage);
  return `${usage.inputTokens} tokens in, ${usage.outputTokens} out, ${cost === null ? 'cost unknown' : `$${Number(cost.toFixed(4))}`}`;
}

export function noteLines({ findings }: Pick<Task, 'findings'>): Line[] {
  const labelled = (label: string, texts: string[] = []) => texts.map((text) => `${label}: ${oneLine(text, 600)}`);
  return [...labelled('Warning', findings.warnings), ...labelled('Note', findings.notes)];
}

export function worktreeLine({ worktree, progress, pullRequest }: Task): Line {
  const where =
    worktree && !progress.disposal && `The work is on branch ${worktree.branch} in ${worktree.path}, not merged.`;
  return [where, pullRequest?.url && `Pull request: ${pullRequest.url}`].filter(Boolean).join(' ');
}

export function indent(text: string): string {
  return text.replace(/^/gm, '  | ');
}
