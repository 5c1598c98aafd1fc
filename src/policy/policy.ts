import { isAbsolute, relative } from 'node:path';
import type { Action, Verdict } from '../core/action.ts';

export interface PolicyContext {
  workspace: string;
  home: string;
  legateHome: string;
  rules: { allow: string[]; ask: string[]; deny: string[] };
  allowedTools: string[];
  disallowedTools: string[];
  protect: string[];
}

export interface Judgement {
  verdict: Verdict;
  reason: string;
  onlyReads: boolean;
  suggestedRule?: string;
}

export function judge(action: Action, context: PolicyContext): Judgement {
  const isPlain = (path: string) => isAbsolute(path) && !/(^|[\\/])\./.test(relative(context.workspace, path));
  if ((action.kind === 'read' || action.kind === 'edit') && action.paths.length > 0 && action.paths.every(isPlain)) {
    return { verdict: 'allow', reason: 'It stays in the workspace.', onlyReads: action.kind === 'read' };
  }
  return { verdict: 'ask', reason: 'The policy does not know this action.', onlyReads: false };
}

export function ruleProblem(rule: string): string | undefined {
  return rule.trim() === '' ? 'A rule is empty. Write a command pattern such as "git push *".' : undefined;
}
