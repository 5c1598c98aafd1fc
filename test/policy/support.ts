import { readFileSync } from 'node:fs';
import { judge, type PolicyContext } from '../../src/policy/policy.ts';

export const CASE_FILES = ['cases', 'more-cases', 'latest-cases'];

export function casesIn(name: string): { command: string; expect: string; kind: string }[] {
  const text = readFileSync(new URL(`fixtures/${name}.jsonl`, import.meta.url), 'utf8');
  return text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

/** One command for each line of an indented block. */
export function lines(text: string): string[] {
  return text.trim().split(/\n\s*/);
}

export type Changes = Partial<Omit<PolicyContext, 'rules'> & PolicyContext['rules']>;

export function contextWith({ allow = [], ask = [], deny = [], ...changes }: Changes = {}): PolicyContext {
  const home = changes.home ?? '/home/dev';
  return {
    workspace: `${home}/app`,
    home,
    legateHome: `${home}/.legate`,
    rules: { allow, ask, deny },
    allowedTools: [],
    disallowedTools: [],
    protect: [],
    ...changes,
  };
}

export function judgeCommand(command: string, changes?: Changes) {
  const context = contextWith(changes);
  return judge({ kind: 'command', command, cwd: context.workspace }, context);
}

export function judgeFile(kind: 'read' | 'edit', path: string, changes?: Changes) {
  const context = contextWith(changes);
  const absolute = path.startsWith('/') ? path : `${context.workspace}/${path}`;
  return judge({ kind, paths: [absolute], diff: '', cwd: context.workspace }, context);
}

/** The commands that do not get this verdict, each with what it got, so that a failure lists them all. */
export function exceptions(verdict: string, commands: string[], changes?: Changes) {
  return commands
    .map((command) => ({ command, ...judgeCommand(command, changes) }))
    .filter((judgement) => judgement.verdict !== verdict);
}
