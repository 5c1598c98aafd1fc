import { visible } from '../core/text.ts';
import { colors, warn } from './output.ts';

// Everything here takes text as anyone wrote it, and gives lines that are safe to print.

export type Paint = (text: string) => string;
export type Cell = string | [text: string, paint: Paint];
export type Field = [label: string, value: Cell | false | undefined];

export interface Column<Row> {
  title: string;
  cell(row: Row): Cell;
  isNumber?: boolean;
  /** Gives way when the table is too wide. */
  shrinks?: boolean;
}

const GAP = '  ';
const MIN_SHRUNK = 8;
const PLAIN = /^[\x20-\x7e]*$/;

/** Output that goes to a pipe is neither cut nor wrapped, unless COLUMNS says so. */
export function screenWidth(): number {
  return process.stdout.columns || Number(process.env.COLUMNS) || Number.POSITIVE_INFINITY;
}

/** The titles, then one line a row. */
export function table<Row>(columns: Column<Row>[], rows: Row[], width = screenWidth()): string[] {
  const laid = columns.map((column) => {
    const title: Cell = [column.title, colors.dim];
    const cells = [title, ...rows.map(column.cell)].map(flatten);
    return { ...column, cells, size: cells.reduce((most, [text]) => Math.max(most, widthOf(text)), 0) };
  });
  let excess = laid.reduce((sum, { size }) => sum + size + GAP.length, -GAP.length) - width;
  for (const column of laid.filter(({ shrinks }) => shrinks).sort((a, b) => b.size - a.size)) {
    const given = Math.max(0, Math.min(excess, column.size - MIN_SHRUNK));
    column.size -= given;
    excess -= given;
  }
  return Array.from({ length: rows.length + 1 }, (_, line) =>
    laid
      .map(({ cells, size, isNumber }) => {
        const [text, paint] = cells[line] ?? flatten('');
        const shown = truncate(text, size);
        const padding = ' '.repeat(Math.max(0, size - widthOf(shown)));
        return isNumber ? padding + paint(shown) : paint(shown) + padding;
      })
      .join(GAP)
      .trimEnd(),
  );
}

/** Labels on the left and values beside them. A field with no value is left out. */
export function fields(all: Field[], width = screenWidth()): string[] {
  const shown = all.flatMap(([label, value]) => (value ? [{ label, value }] : []));
  const indent = Math.max(...shown.map(({ label }) => label.length)) + GAP.length;
  return shown.flatMap(({ label, value }) => {
    const [text, paint] = typeof value === 'string' ? [value, String] : value;
    return wrap(text, width - indent).map(
      (line, index) => (index === 0 ? colors.dim(label.padEnd(indent)) : ' '.repeat(indent)) + paint(line),
    );
  });
}

/** Breaks at spaces only, so that a path stays whole. A broken line keeps its indent and its quote bar, or gets `hang`. */
export function wrap(text: string, width = screenWidth(), hang = ''): string[] {
  return visible(text.replaceAll('\r\n', '\n'))
    .split('\n')
    .flatMap((line) => {
      if (line.length * 2 <= width) return [line];
      const [indent = ''] = /^ {0,8}(?:\| )?/.exec(line) ?? [];
      const lines: string[] = [];
      let [current, used] = [indent, indent.length];
      for (const [piece] of line.slice(indent.length).matchAll(/ *[^ ]+/g)) {
        const fits = current === indent || used + widthOf(piece) <= width;
        if (!fits) lines.push(current);
        const added = fits ? piece : piece.trimStart();
        const next = indent || hang;
        [current, used] = [(fits ? current : next) + added, (fits ? used : next.length) + widthOf(added)];
      }
      return [...lines, current];
    });
}

/** Prose on stderr, fitted to its terminal. */
export function tell(text: string): void {
  warn(wrap(text, process.stderr.columns || Number.POSITIVE_INFINITY).join('\n'));
}

/** With an empty line between those that have any lines. */
export function paragraphs(...all: string[][]): string[] {
  return all.filter(({ length }) => length > 0).flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines));
}

/** On one line, in at most `width` columns. */
export function fitLine(text: string, width = screenWidth()): string {
  return truncate(flatten(text)[0], width);
}

function flatten(cell: Cell): [string, Paint] {
  const [text, paint] = typeof cell === 'string' ? [cell, String] : cell;
  return [visible(text.replace(/\r?\n|\t/g, ' ')), paint];
}

function truncate(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let [kept, used] = ['', 0];
  for (const character of text) {
    used += widthOf(character);
    if (used >= width) break;
    kept += character;
  }
  return `${kept}…`;
}

/** East Asian characters and emoji take two columns, and combining marks none. */
function widthOf(text: string): number {
  if (PLAIN.test(text)) return text.length;
  const wide = text.match(/[\p{EPres}\p{sc=Han}\u1100-\u115f\u3000-\u33ff\uac00-\ud7a3\uff01-\uff60]/gu) ?? [];
  return [...text.replace(/\p{M}/gu, '')].length + wide.length;
}
