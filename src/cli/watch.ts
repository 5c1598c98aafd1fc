import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '../client/client.ts';
import { canDraw, type JsonOption, printJson, printLines } from './output.ts';

export interface Frame {
  lines: string[];
  json: unknown;
  /** Changes when something has happened, and not merely as the clock moves. */
  state: string;
  isLast: boolean;
}

const CLOCK_SECONDS = 1;
/** A flood of events is drawn at this pace. */
const FRAME_MS = 100;

/** Redraws in place on a terminal. Elsewhere it prints a frame, or a line of JSON, for each change. */
export async function watch(look: () => Promise<Frame>, options: JsonOption & { task_id?: string }, client: Client) {
  const { json, task_id } = options;
  let [drawn, state] = [0, ''];
  for (let isFirst = true; ; isFirst = false) {
    const { events } = await client.call('events', { task_id, limit: 1 });
    const frame = await look();
    if (canDraw && !json) drawn = redraw(frame, drawn);
    else if (isFirst || frame.state !== state) {
      if (json) printJson(frame.json, 0);
      else printLines(isFirst ? frame.lines : ['', ...frame.lines]);
    }
    if (frame.isLast) return;
    state = frame.state;
    const wait = { task_id, after: events[0]?.seq ?? 0, limit: 1, wait_seconds: CLOCK_SECONDS };
    await Promise.all([client.call('events', wait), sleep(FRAME_MS)]);
  }
}

/** Gives the number of rows that the next frame has to go back up. */
function redraw({ lines, isLast }: Frame, drawn: number): number {
  const back = drawn > 0 ? `\x1b[${drawn}F` : '';
  if (isLast) {
    process.stdout.write(`${back}\x1b[J${lines.join('\n')}\n`);
    return 0;
  }
  // The cursor cannot go back past the top, nor count rows that wrapped.
  const room = Math.max(2, (process.stdout.rows || 24) - 1);
  const foot = Math.min(4, room - 2);
  const shown =
    lines.length > room ? [...lines.slice(0, room - foot - 1), '…', ...lines.slice(lines.length - foot)] : lines;
  process.stdout.write(`${back}\x1b[?7l${shown.map((line) => `\x1b[K${line}\n`).join('')}\x1b[?7h\x1b[J`);
  return shown.length;
}
