import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Action } from '../../core/action.ts';
import type { ApprovalRequest, Change } from './protocol.ts';

const SYSTEM_SHELL = /^(?:\/usr)?\/bin\/(?:ba|z)?sh$/;
const SHELL_CALL = /^(\/[\w@+./-]+) (-l?c) (.+)$/s;
/** A piece of a word in which a shell expands nothing. */
const LITERAL_PIECE = /([\w@%+=:,./^-]+)|'([^']*)'|"((?:[^"\\$`]|\\["\\$`])*)"/gy;

export function commandAction(request: ApprovalRequest, sessionCwd: string): Action {
  const { kind, command, reason, networkApprovalContext: network } = request;
  const cwd = resolve(sessionCwd, request.cwd ?? '');
  if (command && (kind ?? 'command') === 'command' && !network) {
    return { kind: 'command', command: unwrapShell(command), cwd, tool: 'exec_command' };
  }
  return { kind: 'other', detail: JSON.stringify({ command, network, reason }), cwd, tool: kind ?? 'exec_command' };
}

export function editAction(changes: Change[], cwd: string): Action {
  const paths = changes.flatMap(({ path, kind }) => (kind.move_path ? [path, kind.move_path] : path));
  const diff = changes.map(diffOf).join('');
  return { kind: 'edit', paths: paths.map((path) => resolve(cwd, path)), diff, cwd, tool: 'apply_patch' };
}

export function mcpAction(server: string, tool: string, input: unknown, cwd: string): Action {
  return { kind: 'other', detail: JSON.stringify(input ?? {}), cwd, tool: `mcp__${server}__${tool}` };
}

/** The script that the model wrote, where the line is exactly a system shell and that script. Otherwise the line. */
export function unwrapShell(line: string): string {
  const argv = shellCallIn(line);
  return (argv && systemScript(argv)) ?? line;
}

/** Whether Codex would show this argument list as this command. */
export function runsCommand(argv: readonly string[], command: string): boolean {
  const script = systemScript(argv);
  return script === undefined ? isDeepStrictEqual(shellCallIn(command), argv) : script === command;
}

function systemScript([shell = '', flag = '', script = '', ...rest]: readonly string[]): string | undefined {
  // The shell would take a leading "-" or "+" for one more option.
  return SYSTEM_SHELL.test(shell) && /^-l?c$/.test(flag) && /^[^+-]/.test(script) && rest.length === 0
    ? script
    : undefined;
}

/** The arguments of a line that is a program, `-c` or `-lc`, and one literal word. */
function shellCallIn(line: string): string[] | undefined {
  const [, shell = '', flag = '', word] = SHELL_CALL.exec(line) ?? [];
  const pieces = [...(word ?? '').matchAll(LITERAL_PIECE)];
  if (pieces.map(([piece]) => piece).join('') !== word) return undefined;
  const script = pieces.map(([, bare, single, double]) => bare ?? single ?? double?.replace(/\\(.)/g, '$1')).join('');
  return [shell, flag, script];
}

/** Codex gives hunks for an update, and the bare content for a file that it adds or deletes. */
function diffOf({ path, kind, diff }: Change): string {
  if (kind.type === 'delete') return `--- ${path}\n+++ /dev/null\n${marked('-', diff)}`;
  if (kind.type === 'add') return `--- /dev/null\n+++ ${destination(path)}\n${marked('+', diff)}`;
  if (!kind.move_path) return `--- ${path}\n+++ ${path}\n${diff}`;
  return `--- ${path}\n+++ ${destination(kind.move_path)}\n${diff.replace(`\n\nMoved to: ${kind.move_path}`, '')}`;
}

/** Adding or moving overwrites without a word. */
function destination(path: string): string {
  return existsSync(path) ? `${path}\t(replaces the existing file)` : path;
}

function marked(sign: '+' | '-', content: string): string {
  if (!content) return '';
  const lines = content.replace(/\n$/, '').split('\n');
  const range = sign === '+' ? `-0,0 +1,${lines.length}` : `-1,${lines.length} +0,0`;
  return `@@ ${range} @@\n${lines.map((line) => `${sign}${line}\n`).join('')}`;
}
