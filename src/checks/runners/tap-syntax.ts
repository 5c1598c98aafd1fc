import type { TestStatus } from '../test-run.ts';
import { endOfBlock, indentOf, take } from './reading.ts';

export interface Point {
  indent: number;
  number: number | undefined;
  title: string;
  status: TestStatus;
  /** Ends in `{`: its subtests follow it, where as a rule they come before. */
  opens: boolean;
  /** The comments since the point before. */
  comments: string[];
  diagnostics: string;
}

export interface TapDocument {
  points: Point[];
  hasVersion: boolean;
  planned?: number;
  isPlanFirst: boolean;
  /** The comments after the last point. */
  comments: string[];
  bailOut?: string;
  end: number;
}

const POINT = /^( *)(not )?ok(?: (\d+))?(?: -)?(?: (.*))?$/;
const PLAN = /^1\.\.(\d+)(?: *#.*)?$/;
const DIRECTIVE = /(?:^|\s)# ?(skip|todo|time=)/i;
const CLOSING_COMMENT = /^# (tests|suites|pass|fail|cancelled|skip|skipped|todo|duration_ms|ok)\b/;

/** Only a version line or a plan makes a document: any program may print "ok". */
export function tapDocuments(lines: string[]): TapDocument[] {
  const documents: TapDocument[] = [];
  let current = newDocument();
  const close = () => {
    const hasPlan = current.planned !== undefined && (current.points.length > 0 || current.planned === 0);
    if (current.hasVersion || hasPlan) documents.push(current);
    current = newDocument();
  };
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? '';
    const plan = PLAN.exec(line);
    const point = POINT.exec(line);
    const isComplete = current.planned !== undefined && !current.isPlanFirst;
    if (/^TAP version \d+$/.test(line)) {
      close();
      current.hasVersion = true;
    } else if (plan) {
      if (current.planned !== undefined) close();
      current.planned = Number(plan[1]);
      current.isPlanFirst = current.points.length === 0;
    } else if (point && (point[3] || current.hasVersion || (current.isPlanFirst && line.length > 2))) {
      if (isComplete) close();
      const end = endOfDiagnostics(lines, index, Boolean(point[2]));
      current.points.push(pointOf(point, current.comments, take(lines, index + 1, end)));
      current.comments = [];
      index = end - 1;
    } else if (line.startsWith('Bail out!')) current.bailOut = line;
    else {
      if (line.trimStart().startsWith('#')) current.comments.push(line.trimStart());
      if (!CLOSING_COMMENT.test(line)) continue;
    }
    current.end = index;
  }
  close();
  return documents;
}

function newDocument(): TapDocument {
  return { points: [], hasVersion: false, isPlanFirst: false, comments: [], end: 0 };
}

function endOfDiagnostics(lines: string[], index: number, hasFailed: boolean): number {
  const first = lines[index + 1] ?? '';
  const indent = indentOf(lines[index] ?? '');
  if (first.trim() === '---') {
    const last = first.replace('---', '...');
    const end = endOfBlock(lines, index + 2, (line) => line === last || (indentOf(line) <= indent && POINT.test(line)));
    return lines[end] === last ? end + 1 : end;
  }
  // Mocha indents a failure's message and does not fence it.
  if (!hasFailed || lines[index]?.endsWith('{')) return index + 1;
  return endOfBlock(
    lines,
    index + 1,
    (line) => indentOf(line) <= indent || POINT.test(line) || /^ *# Subtest/.test(line),
  );
}

function pointOf(
  [, indent = '', not, number, rest = '']: RegExpExecArray,
  comments: string[],
  diagnostics: string,
): Point {
  const directive = DIRECTIVE.exec(rest);
  const isSkipped = directive !== null && directive[1] !== 'time=';
  return {
    indent: indent.length,
    number: number === undefined ? undefined : Number(number),
    title: rest
      .slice(0, directive?.index)
      .replace(/\\([#\\])/g, '$1')
      .trim(),
    status: isSkipped ? 'skipped' : not ? 'failed' : 'passed',
    opens: directive !== null && rest.endsWith(' {'),
    comments,
    diagnostics,
  };
}
