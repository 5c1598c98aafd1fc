import { readdirSync, realpathSync } from 'node:fs';
import { join, sep } from 'node:path';
import { parse } from 'yaml';
import { z } from 'zod';
import { LIMITS } from '../core/limits.ts';
import { fileInside, type Note, readNote } from './repository-notes.ts';

/** A rule, skill, command or sub-agent. `text` is what follows the front matter. */
export interface Page extends Note {
  fields: Record<string, unknown>;
}

const FRONT_MATTER = /^\uFEFF?---[ \t]*\r?\n((?:.*\r?\n)*?)---[ \t]*(\r?\n|$)/;
const Fields = z.record(z.string(), z.unknown());

/** A list, or one text with commas that are not within braces or brackets. */
export const List = z
  .union([z.array(z.string()), z.string().transform((text) => text.match(/([^,{(]|\{[^{}]*\}|\([^()]*\))+/g) ?? [])])
  .transform((items) => items.map((item) => item.trim()).filter(Boolean));

export function readPage(root: string, path: string): Page | undefined {
  const note = readNote(root, path);
  if (!note) return undefined;
  // Parsing is quadratic in the number of lines, and it blocks the daemon.
  const [whole = '', head = ''] = FRONT_MATTER.exec(note.text.slice(0, LIMITS.frontMatterLength)) ?? [];
  return { path, text: note.text.slice(whole.length), fields: fieldsOf(head) };
}

/** The Markdown files in a folder and below it. */
export function pagesUnder(root: string, folder: string): Page[] {
  const paths = entriesOf(root, folder);
  const pages: Page[] = [];
  const seen = new Set<string | undefined>();
  // The list grows as it is walked. Its limit also ends a circle of links.
  for (const path of paths) {
    const real = fileInside(root, path);
    const page = path.endsWith('.md') && !seen.has(real) ? readPage(root, path) : undefined;
    if (page) {
      pages.push(page);
      seen.add(real);
    } else paths.push(...entriesOf(root, path).slice(0, LIMITS.instructionFiles - paths.length));
  }
  return pages;
}

/** Empty for what is not a folder within `root`. */
export function entriesOf(root: string, folder: string): string[] {
  try {
    if (!realpathSync(folder).startsWith(join(root, sep))) return [];
    const names = readdirSync(folder).sort().slice(0, LIMITS.instructionFiles);
    return names.map((name) => join(folder, name));
  } catch {
    return [];
  }
}

function fieldsOf(head: string): Record<string, unknown> {
  try {
    return Fields.parse(parse(head, { logLevel: 'error' }));
  } catch {
    // Descriptions with a colon and patterns with a leading star are common, and the agents take them.
    const lines = [...head.matchAll(/^([\w-]+):(.*(?:\r?\n *- .*)*)/gm)];
    const unquoted = (text: string) => text.trim().replace(/^(["'])(.*)\1$/, '$2');
    return Object.fromEntries(
      lines.map(([, key, value = '']) => {
        const [first = '', ...items] = value.split(/\n *- /).map(unquoted);
        return [key, items.length > 0 ? items : first];
      }),
    );
  }
}
