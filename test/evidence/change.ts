import { mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { writeFiles } from '../support/scratch.ts';

type Edit = string | null | { from: string; to: string } | { append: string } | { movedFrom: string };

/** What happens to each path. A list is applied in order. `describeChanges` explains each form. */
export type Change = Record<string, Edit> | Change[];

export function applyChange(folder: string, change: Change) {
  if (Array.isArray(change)) for (const part of change) applyChange(folder, part);
  else for (const [path, edit] of Object.entries(change)) applyEdit(folder, path, edit);
}

function applyEdit(folder: string, path: string, edit: Edit) {
  const file = join(folder, path);
  const write = (text: string) => writeFiles(folder, { [path]: text });
  if (edit === null) return rmSync(file, { recursive: true });
  if (typeof edit === 'string') return write(unindented(edit));
  if ('movedFrom' in edit) {
    mkdirSync(dirname(file), { recursive: true });
    return renameSync(join(folder, edit.movedFrom), file);
  }
  const before = readFileSync(file, 'utf8');
  if ('append' in edit) return write(before + unindented(edit.append));
  if (!before.includes(edit.from)) throw new Error(`${path} does not hold: ${edit.from}`);
  write(before.replaceAll(edit.from, () => edit.to));
}

function unindented(text: string) {
  const indent = /^\n+( *)/.exec(text)?.[1];
  if (indent === undefined) return text;
  return `${text.replaceAll(`\n${indent}`, '\n').slice(1).trimEnd()}\n`;
}
