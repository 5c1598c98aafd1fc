import { linesOf } from './check-output.ts';
import { readCargo } from './runners/cargo.ts';
import { isGoEvent, readGo } from './runners/go.ts';
import { readJest } from './runners/jest.ts';
import { readMocha } from './runners/mocha.ts';
import { readNodeSpec } from './runners/node-spec.ts';
import { readPytest } from './runners/pytest.ts';
import type { Reader, Reading } from './runners/reading.ts';
import { readTap } from './runners/tap.ts';
import { readUnittest } from './runners/unittest.ts';
import { readVitest } from './runners/vitest.ts';

/** Those whose lines are the least mistakable come first, and blank what the others might misread. */
const READERS: Reader[] = [
  readCargo,
  readVitest,
  readPytest,
  readGo,
  readUnittest,
  readJest,
  readNodeSpec,
  readTap,
  readMocha,
];

/** In turn: docker compose, concurrently and yarn, pnpm, turbo and lerna. */
const PREFIX =
  /^(?:[\w.-]{1,80} {1,40}\||\[[\w@/.: -]{1,80}\]:?|[\w@/.-]{1,120} [\w:.-]{1,60}:|[\w@/][\w@/.:#-]{0,120}:)(?: |$)/;
const PREFIX_DEPTH = 2;
const SHORTEST_PREFIXED_RUN = 3;
/** Bounds the time that any pattern can take on a line. */
const LINE_LENGTH = 1000;

/** Every run that the output shows. */
export function readConsole(output: string, command: string): Reading[] {
  return readStreams(linesOf(output).map(shortened), command, PREFIX_DEPTH);
}

function shortened(line: string): string {
  if (line.length <= LINE_LENGTH || isGoEvent(line)) return line;
  return `${line.slice(0, LINE_LENGTH * 0.7)}…${line.slice(-LINE_LENGTH * 0.3)}`;
}

/** A prefix looks like any "Error: ", so it counts as one only where a run shows in the lines that bear it. */
function readStreams(lines: string[], command: string, depth: number): Reading[] {
  const runs: Reading[][] = [];
  for (const { texts, indexes } of depth > 0 ? byPrefix(lines) : []) {
    if (texts.length < SHORTEST_PREFIXED_RUN) continue;
    const found = readStreams(texts, command, depth - 1);
    if (found.length === 0) continue;
    for (const index of indexes) lines[index] = '';
    runs.push(found.map((run) => ({ ...run, end: indexes[run.end] ?? 0 })));
  }
  for (const read of READERS) runs.push(read(lines, command));
  return runs.flat().sort((a, b) => a.end - b.end);
}

function byPrefix(lines: string[]): Iterable<{ texts: string[]; indexes: number[] }> {
  const streams = new Map<string, { texts: string[]; indexes: number[] }>();
  for (const [index, line] of lines.entries()) {
    const [prefix] = PREFIX.exec(line) ?? [];
    if (!prefix) continue;
    // Compose pads its prefixes anew when a longer name appears.
    const key = prefix.replaceAll(' ', '');
    const stream = streams.get(key) ?? { texts: [], indexes: [] };
    // Lerna drops blank lines, but only most of them.
    if (line.length === prefix.length && /^[^\s:[]+: ?$/.test(prefix)) continue;
    stream.texts.push(line.slice(prefix.length));
    stream.indexes.push(index);
    streams.set(key, stream);
  }
  return streams.values();
}
