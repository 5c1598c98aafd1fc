import { byteLength, clip, headOf, oneLine } from '../core/text.ts';
import { linesOf, showsTrouble, usefulPart } from './check-output.ts';
import { readConsole } from './read-console.ts';
import type { TestRun } from './test-run.ts';

/** With less than this, a failure would be little more than its name. */
const LEAST_FAILURE_BYTES = 400;
const NAME_LENGTH = 200;
/** Package managers and build tools say again that the tests failed. */
const ECHO =
  /^(npm (error|ERR!)|\s*ELIFECYCLE|error Command failed|info Visit |make(\[\d+\])?: \*\*\*|error: (test failed|\d+ targets? failed))/;

export function describeTally({ passed, failed, skipped, suites, runners }: TestRun): string {
  const broken = failed === 0 ? suites.filter(({ status }) => status === 'failed').length : 0;
  const parts = [`${passed} passed`, failed && `${failed} failed`, skipped && `${skipped} skipped`];
  if (broken) parts.push(`${broken} ${broken === 1 ? 'suite' : 'suites'} failed`);
  return `${parts.filter(Boolean).join(', ')} (${runners.join(', ')})`;
}

/** What the child is told of a check's output, in at most `maxBytes`. */
export function feedbackFrom(output: string, tests: TestRun | undefined, maxBytes: number): string {
  if (!tests?.failures.some(({ detail }) => detail)) return headOf(usefulPart(output, maxBytes), maxBytes);
  const tally = describeTally(tests);
  const trouble = troubleAfterTests(output, Math.floor(maxBytes * 0.3));
  const room = maxBytes - byteLength(tally + trouble) - 2;
  return headOf(`${tally}\n\n${describeFailures(tests.failures, room)}${trouble}`, maxBytes);
}

function troubleAfterTests(output: string, maxBytes: number): string {
  // Where the results came from a file, the console holds only what else happened.
  const end = readConsole(output, '').at(-1)?.end ?? -1;
  const rest = linesOf(output)
    .slice(end + 1)
    .filter((line) => !ECHO.test(line));
  if (!rest.some((line) => showsTrouble(line.slice(0, 500)) || /\.\w+:\d+/.test(line.slice(0, 500)))) return '';
  return `\n\n${end === -1 ? 'From the output' : 'After the tests'}:\n${usefulPart(rest.join('\n'), maxBytes)}`;
}

function describeFailures(failures: TestRun['failures'], room: number): string {
  // One cause often fails many tests alike, and is told once.
  const namesByDetail = new Map<string, Set<string>>();
  for (const { name, detail } of failures)
    namesByDetail.set(detail, (namesByDetail.get(detail) ?? new Set<string>()).add(oneLine(name, NAME_LENGTH)));
  const groups = [...namesByDetail].map(([detail, names]) => ({ detail, names: [...names] }));
  const isCrowded = groups.length * LEAST_FAILURE_BYTES > room;
  const shown = isCrowded ? Math.max(1, Math.floor((room * 0.75) / LEAST_FAILURE_BYTES)) : groups.length;
  const others = groups.slice(shown).flatMap(({ names }) => names);
  const rest = others.length > 0 ? `\n\nAlso failed: ${listWithin(others, room * 0.25 - 16)}` : '';
  const texts = groups
    .slice(0, shown)
    .map(({ names, detail }) => `FAILED ${listWithin(names, 250)}\n${detail}`.trimEnd());
  const share = fairShare(texts.map(byteLength), room - byteLength(rest) - 2 * texts.length);
  return texts.map((text) => clip(text, share)).join('\n\n') + rest;
}

function listWithin(names: string[], maxBytes: number): string {
  let used = 24;
  const firstLeftOut = names.findIndex((name, index) => {
    used += byteLength(name) + 2;
    return index > 0 && used > maxBytes;
  });
  if (firstLeftOut === -1) return names.join('; ');
  return `${names.slice(0, firstLeftOut).join('; ')} and ${names.length - firstLeftOut} more`;
}

/** The most that any one text may take, when the short ones leave what they do not need to the long ones. */
function fairShare(sizes: number[], room: number): number {
  let left = room;
  for (const [index, size] of sizes.toSorted((a, b) => a - b).entries()) {
    const share = Math.floor(left / (sizes.length - index));
    if (size > share) return share;
    left -= size;
  }
  return room;
}
