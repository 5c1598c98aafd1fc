import type { Failure } from '../../core/failure.ts';
import { clip } from '../../core/text.ts';
import { costOf, type Usage } from '../../core/usage.ts';
import type { Worktree } from '../../core/workspace.ts';
import type { UsageView } from '../contract/views.ts';
import type { Part } from './pages.ts';

const ERROR_BYTES = 1500;

export function usageViewOf(usage: Usage): UsageView {
  return { input_tokens: usage.inputTokens, output_tokens: usage.outputTokens, cost_usd: costOf(usage) };
}

export function errorFields(error: Failure | undefined, maxBytes = ERROR_BYTES) {
  return { error: error && clip(error.message, maxBytes), error_kind: error?.kind };
}

export function worktreeViewOf(worktree: Worktree | undefined, disposal: string | undefined) {
  return worktree && !disposal ? { path: worktree.path, branch: worktree.branch } : undefined;
}

/** The view's long texts, each to be shown under its own name. */
export function partsOf<Field extends string>(
  view: Partial<Record<NoInfer<Field>, string>>,
  texts: [field: Field, text: string | undefined][],
): Part[] {
  return texts.flatMap(([label, text]) => {
    if (text === undefined) return [];
    view[label] = '';
    const show = (shown: string) => {
      view[label] = shown;
    };
    return { label, text, show };
  });
}

export function sentences(...texts: (string | false | undefined)[]): string | undefined {
  return texts.filter(Boolean).join(' ') || undefined;
}
