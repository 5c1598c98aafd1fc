import { resolve } from 'node:path';
import type { ToolCallUpdate } from '@agentclientprotocol/sdk';
import type { Action } from '../../core/action.ts';
import { shellQuote } from '../../core/text.ts';
import { editDiff } from '../edit-diff.ts';
import { RawInput } from './protocol.ts';

/** A tool call, with all its updates merged. */
export interface Call extends ToolCallUpdate {
  /** Some agents name the tool in a call's first title, and nowhere else. */
  firstTitle?: string;
  /** The title in its request, once it has asked. */
  askedTitle?: string;
  /** Set by a profile for a tool that the policy knows by name. Such a call needs a decision. */
  named?: { tool: string; detail: string; isInternal?: boolean };
}

/** What a tool call would do. A call that does not show its command, paths or address is `other`, which no rule allows. */
export function actionOf(call: Call, sessionCwd: string): Action {
  if (call.named) return { kind: 'other', ...call.named, cwd: sessionCwd };
  const input = RawInput.parse(call.rawInput);
  const cwd = resolve(sessionCwd, input.cwd ?? '');
  const changes = (call.content ?? []).filter((part) => part.type === 'diff');
  const named = [...changes, ...(call.locations ?? []), input].flatMap(({ path }) => path ?? []);
  const paths = [...new Set(named.map((path) => resolve(cwd, path)))];

  if (call.kind === 'execute' && input.command) {
    const command = typeof input.command === 'string' ? input.command : input.command.map(shellQuote).join(' ');
    return { kind: 'command', command, cwd };
  }
  if (call.kind === 'edit' && paths.length > 0 && (input.diff || changes.length > 0)) {
    const patches = () => changes.map(({ path, oldText, newText }) => editDiff(path, oldText ?? undefined, newText));
    return { kind: 'edit', paths, diff: input.diff ?? patches().join(''), cwd };
  }
  if ((call.kind === 'read' || call.kind === 'search') && paths.length > 0) return { kind: 'read', paths, cwd };
  if (call.kind === 'fetch' && input.url) return { kind: 'fetch', url: input.url, cwd };
  const detail = [call.title, JSON.stringify(call.rawInput), ...paths].filter((part) => part && part !== '{}');
  return { kind: 'other', tool: call.name ?? call.kind ?? undefined, detail: detail.join(' '), cwd };
}

export function webSearch(call: Call, query: string): Call {
  return { ...call, named: { tool: 'WebSearch', detail: query } };
}

/** Undefined unless the title is the prefix of one of these servers, and then a tool's name. */
export function mcpCall(
  call: Call,
  servers: readonly string[],
  prefixOf: (server: string) => string,
  title = call.firstTitle ?? '',
): Call | undefined {
  const server = servers.toSorted((a, b) => b.length - a.length).find((name) => title.startsWith(prefixOf(name)));
  if (server === undefined || !/^[\w.-]+$/.test(title)) return undefined;
  const tool = `mcp__${server}__${title.slice(prefixOf(server).length)}`;
  return { ...call, named: { tool, detail: JSON.stringify(call.rawInput ?? {}) } };
}

export function textOf({ content }: ToolCallUpdate): string {
  return (content ?? [])
    .flatMap((part) => (part.type === 'content' && part.content.type === 'text' ? part.content.text : []))
    .join('\n');
}
