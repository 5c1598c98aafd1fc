import { createTwoFilesPatch, FILE_HEADERS_ONLY, formatPatch } from 'diff';
import { LIMITS } from '../core/limits.ts';

const NO_FILE = '/dev/null';

/** The unified diff of one file's change. `before` is undefined for a new file, and `after` for a deleted one. */
export function editDiff(path: string, before: string | undefined, after: string | undefined): string {
  const oldFileName = before === undefined ? NO_FILE : path;
  const newFileName = after === undefined ? NO_FILE : path;
  // The search is quadratic in the number of changed lines, and it blocks the daemon.
  const options = { context: 3, headerOptions: FILE_HEADERS_ONLY, maxEditLength: LIMITS.diffSearchLines };
  const shortest = createTwoFilesPatch(
    oldFileName,
    newFileName,
    before ?? '',
    after ?? '',
    undefined,
    undefined,
    options,
  );
  if (shortest !== undefined) return shortest;

  const [removed, added] = [marked('-', before), marked('+', after)];
  const hunk = {
    oldStart: 1,
    oldLines: removed.count,
    newStart: 1,
    newLines: added.count,
    lines: [...removed.lines, ...added.lines],
  };
  return formatPatch(
    { oldFileName, newFileName, oldHeader: undefined, newHeader: undefined, hunks: [hunk] },
    FILE_HEADERS_ONLY,
  );
}

function marked(sign: string, text = ''): { count: number; lines: string[] } {
  const lines = text.split('\n').map((line) => sign + line);
  if (text === '' || text.endsWith('\n')) return { count: lines.length - 1, lines: lines.slice(0, -1) };
  return { count: lines.length, lines: [...lines, '\\ No newline at end of file'] };
}
