import { isMochaHook } from './mocha.ts';
import { isFileEntry } from './node-files.ts';
import { countTest, failSuite, newReading, qualified, type Reading } from './reading.ts';
import { type Point, type TapDocument, tapDocuments } from './tap-syntax.ts';

interface Placed extends Point {
  name: string;
  hasChildren: boolean;
}

const BOOKKEEPING =
  /^\s*(---$|\.\.\.$|(duration_ms|type|failureType|exitCode|signal):|code: 'ERR_(TEST_FAILURE|ASSERTION)')/;

/** TAP from any producer. node:test prints it where there is no terminal, up to Node 22. */
export function readTap(lines: string[], command: string): Reading[] {
  return tapDocuments(lines).map((document) => {
    const isNode =
      document.comments.some((comment) => comment.startsWith('# duration_ms ')) ||
      document.points.some(({ diagnostics }) => /^ *---\n *duration_ms: /.test(diagnostics));
    const run = isNode ? readNodeTap(document, command) : readOtherTap(document);
    if (document.bailOut) failSuite(run, 'Bail out!', document.bailOut);
    return run;
  });
}

function readNodeTap({ points, end }: TapDocument, command: string): Reading {
  const run = newReading('node:test', end);
  // A point of node:test always has diagnostics; one without was printed by a test.
  for (const point of placed(points.filter(({ diagnostics }) => diagnostics))) {
    const { name, status, diagnostics } = point;
    const hasOwnFailure = status === 'failed' && !/^ *failureType: 'subtestsFailed'$/m.test(diagnostics);
    if (
      point.indent === 0 &&
      !/^ {2}type: 'suite'$/m.test(diagnostics) &&
      !point.hasChildren &&
      isFileEntry(name, command)
    ) {
      const printed = point.comments.filter((line) => !line.startsWith('# Subtest:')).map((line) => line.slice(2));
      if (hasOwnFailure) failSuite(run, name, printed.join('\n') || detailOf(point));
      else run.suites.push({ name, status });
    } else if (new RegExp(`^ {${point.indent + 2}}type: 'suite'$`, 'm').test(diagnostics)) {
      if (hasOwnFailure) failSuite(run, name, detailOf(point));
    } else {
      countTest(run, name, status);
      if (hasOwnFailure) run.failures.push({ name, detail: detailOf(point) });
    }
  }
  return run;
}

function readOtherTap(document: TapDocument): Reading {
  const { planned = 0, hasVersion, isPlanFirst, end } = document;
  const run = newReading('TAP', end);
  const points = placed(withoutStrays(document));
  // tape's points are assertions, under a comment that names their test.
  const isTape = hasVersion && !isPlanFirst && points.every(({ indent }) => indent === 0);
  let group: string | undefined;
  const readComments = (comments: string[]) => {
    for (const comment of isTape ? comments : []) {
      if (comment.startsWith('# SKIP ')) countTest(run, comment.slice('# SKIP '.length), 'skipped');
      else group = comment.replace(/^# ?(TODO )?/, '');
    }
  };
  for (const [index, point] of points.entries()) {
    readComments(point.comments);
    if (point.hasChildren) continue;
    const name = qualified([group, point.name]);
    const after = isTape ? [] : (points[index + 1] ?? document).comments;
    const detail = point.status === 'failed' ? detailOf(point) || after.join('\n') : '';
    const isFile = point.indent === 0 && isFileEntry(point.title, '');
    if (point.status === 'failed' && (isFile || isMochaHook(name))) failSuite(run, name, detail);
    else if (isFile) run.suites.push({ name, status: point.status });
    else {
      countTest(run, name, point.status);
      if (point.status === 'failed') run.failures.push({ name, detail });
    }
  }
  readComments(document.comments);
  const reported = points.filter(({ indent }) => indent === 0).length;
  if (isPlanFirst && reported < planned)
    failSuite(run, 'TAP plan', `Only ${reported} of ${planned} planned tests ran.`);
  return run;
}

/** With more points than planned, those out of sequence were printed by a test. */
function withoutStrays({ points, planned }: TapDocument): Point[] {
  if (planned === undefined || points.filter(({ indent }) => indent === 0).length <= planned) return points;
  let last = 0;
  return points.filter(({ indent, number, status }) => {
    if (indent > 0) return true;
    if (number !== last + 1) return status === 'failed';
    last++;
    return true;
  });
}

/** Gives each point the names of the points that hold it. */
function placed(points: Point[]): Placed[] {
  const isParentFirst = points.some(({ opens }) => opens);
  const parents: Placed[] = [];
  const result = (isParentFirst ? points : points.toReversed()).map((point) => {
    while ((parents.at(-1)?.indent ?? -1) >= point.indent) parents.pop();
    const parent = parents.at(-1);
    if (parent) parent.hasChildren = true;
    const each = { ...point, name: qualified([parent?.name, point.title]), hasChildren: false };
    parents.push(each);
    return each;
  });
  return isParentFirst ? result : result.reverse();
}

function detailOf({ diagnostics }: Point): string {
  return diagnostics
    .split('\n')
    .filter((line) => !BOOKKEEPING.test(line))
    .join('\n');
}
