import { readFileSync, statSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { isAbsolute, resolve } from 'node:path';
import { z } from 'zod';
import { expandPath } from '../../config/home.ts';
import type { Action } from '../../core/action.ts';
import { LIMITS } from '../../core/limits.ts';
import { editDiff } from '../edit-diff.ts';
import { parseJson } from '../json-lines.ts';

/** Where a call's paths start from. */
interface BaseFolders {
  cwd: string;
  home?: string;
}

/** These change nothing outside the conversation. What a skill or a sub-agent goes on to do is asked for. */
export const INTERNAL_TOOLS = ['TodoWrite', 'TaskCreate', 'TaskGet', 'TaskList', 'TaskUpdate', 'Skill', 'Agent'];

// Claude Code trims a path before it uses it.
const Path = z.string().trim();

const Edit = z.object({
  file_path: Path,
  old_string: z.string(),
  new_string: z.string(),
  replace_all: z.boolean().optional(),
});

const CellEdit = z.object({
  notebook_path: Path,
  cell_id: z.string().optional(),
  new_source: z.string().default(''),
  edit_mode: z.enum(['replace', 'insert', 'delete']).default('replace'),
});

const Notebook = z.object({
  cells: z.array(z.object({ id: z.string().optional(), source: z.union([z.string(), z.array(z.string())]) })),
});

const Call = z.discriminatedUnion('tool', [
  z.object({ tool: z.literal('Bash'), command: z.string() }),
  z.object({ tool: z.literal('Read'), file_path: Path }),
  z.object({ tool: z.literal('Glob'), path: Path.optional(), pattern: z.string() }),
  z.object({ tool: z.literal('Grep'), path: Path.optional(), glob: z.string().optional() }),
  z.object({ tool: z.literal('Write'), file_path: Path, content: z.string() }),
  Edit.extend({ tool: z.literal('Edit') }),
  CellEdit.extend({ tool: z.literal('NotebookEdit') }),
  z.object({ tool: z.literal('WebFetch'), url: z.string() }),
  z.object({ tool: z.literal('WebSearch'), query: z.string() }),
  z.object({ tool: z.literal('Monitor'), command: z.string(), ws: z.undefined().optional() }),
  z.object({ tool: z.literal('SandboxNetworkAccess'), host: z.string() }),
]);

/** What a tool call would do. A call that is not understood is `other`, which no rule allows. */
export function actionOf(tool: string, input: object, { cwd, home }: BaseFolders): Action {
  const call = Call.safeParse({ ...input, tool }).data;
  const common = { tool, cwd };
  if (INTERNAL_TOOLS.includes(tool))
    return { ...common, kind: 'other', detail: JSON.stringify(input), isInternal: true };
  const locate = (path = '') => expandPath(path, () => cwd, home);
  switch (call?.tool) {
    case 'Bash':
    case 'Monitor':
      return { ...common, kind: 'command', command: call.command };
    case 'Read':
      return { ...common, kind: 'read', paths: [locate(call.file_path)] };
    case 'Glob':
      return { ...common, kind: 'read', paths: searched(locate(call.path), call.pattern) };
    case 'Grep': {
      // A filter can single out a credential file, so it is named too.
      const folder = locate(call.path);
      const filters = call.glob?.split(/[\s,{}]+/).filter(Boolean) ?? [];
      return { ...common, kind: 'read', paths: [folder, ...filters.map((filter) => resolve(folder, filter))] };
    }
    case 'Write':
    case 'Edit': {
      const path = locate(call.file_path);
      const diff = call.tool === 'Edit' ? replacementDiff(path, call) : writeDiff(path, call.content);
      return { ...common, kind: 'edit', paths: [path], diff };
    }
    case 'NotebookEdit': {
      const path = locate(call.notebook_path);
      return { ...common, kind: 'edit', paths: [path], diff: cellDiff(path, call) };
    }
    case 'WebFetch':
      return { ...common, kind: 'fetch', url: call.url };
    case 'SandboxNetworkAccess':
      // Claude Code's own sandbox names only the host.
      return { ...common, kind: 'fetch', url: `https://${isIPv6(call.host) ? `[${call.host}]` : call.host}/` };
    case 'WebSearch':
      return { ...common, kind: 'other', detail: call.query };
    default:
      return { ...common, kind: 'other', detail: JSON.stringify(input) };
  }
}

/** A pattern can lead out of the folder that it starts in. */
function searched(folder: string, pattern: string): string[] {
  return isAbsolute(pattern) || pattern.includes('..') ? [resolve(folder, pattern)] : [folder];
}

function writeDiff(path: string, content: string): string {
  const before = contentOf(path);
  if (before !== null) return editDiff(path, before, content);
  return `Replaces the whole file, whose present content cannot be shown.\n${editDiff(path, '', content)}`;
}

function replacementDiff(path: string, edit: z.infer<typeof Edit>): string {
  const { old_string: from, new_string: to } = edit;
  if (from === '') return writeDiff(path, to);
  // Claude Code matches against "\n", and keeps the file's own line ends.
  const before = contentOf(path)?.replaceAll('\r\n', '\n');
  if (!before?.includes(from)) {
    // It also matches loosely, such as straight quotes against curly ones.
    const scope = edit.replace_all ? 'every occurrence of this text' : 'this text';
    return `Replaces ${scope}; its place in the file cannot be shown.\n${editDiff(path, `${from}\n`, `${to}\n`)}`;
  }
  // Deleting text that ends a line takes the line break with it.
  const target = to === '' && !from.endsWith('\n') && before.includes(`${from}\n`) ? `${from}\n` : from;
  const after = edit.replace_all ? before.replaceAll(target, () => to) : before.replace(target, () => to);
  return editDiff(path, before, after);
}

function cellDiff(path: string, { cell_id: id, new_source, edit_mode: mode }: z.infer<typeof CellEdit>): string {
  const lines = (source: string) => (source === '' || source.endsWith('\n') ? source : `${source}\n`);
  const after = mode === 'delete' ? '' : lines(new_source);
  if (mode === 'insert')
    return `Adds a cell ${id ? `after cell ${id}` : 'at the start'}.\n${editDiff(path, '', after)}`;
  const { cells = [] } = Notebook.safeParse(parseJson(contentOf(path) ?? '')).data ?? {};
  // A cell with no id of its own goes by its place.
  const cell = cells.find((each) => each.id === id) ?? cells.find((_, index) => id === `cell-${index}`);
  const heading = `${mode === 'delete' ? 'Deletes' : 'Replaces'} cell ${id}${cell ? '' : ', whose present text cannot be shown'}.`;
  return `${heading}\n${editDiff(path, lines([cell?.source ?? ''].flat().join('')), after)}`;
}

/** Undefined where there is no file, and null where it is too large, unreadable, or a pipe that would never end. */
function contentOf(path: string): string | undefined | null {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return undefined;
    return stats.isFile() && stats.size <= LIMITS.diffReadBytes ? readFileSync(path, 'utf8') : null;
  } catch {
    return null;
  }
}
