import { closeSync, existsSync, fstatSync, openSync, statSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';
import { createContext, Script } from 'node:vm';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Task } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import type { StartedCommand } from '../../core/terminal.ts';
import type { Store } from '../../store/store.ts';
import { type LogPlace, placeIn, readAt } from '../../system/capped-log.ts';
import type { OutputWait } from './arguments.ts';
import { plainText } from './output.ts';

export type Waited = 'matched' | 'quiet' | 'ended' | 'gave_up';

const LOOK_MS = 50;
/** In a script of its own, a pattern that backtracks without end can be stopped. */
const SEARCH = new Script('pattern.test(text)');

/** Waits until a command's output matches or goes quiet, or it ends. All output counts, from its start. */
export async function waitOnOutput(
  id: string,
  wanted: OutputWait,
  seconds: number,
  store: Store,
  signal: AbortSignal,
): Promise<Waited> {
  // The keeper writes straight to the log, so that file has to be looked at. The task is read only when it changes.
  let task = store.tasks.get(id);
  const unsubscribe = store.events.subscribe(({ taskId }) => {
    if (taskId === id) task = store.tasks.get(id);
  });
  return watchLog(() => task, wanted, seconds, signal).finally(unsubscribe);
}

async function watchLog(
  current: () => Task,
  { wait_for, quiet_seconds }: OutputWait,
  seconds: number,
  signal: AbortSignal,
): Promise<Waited> {
  const deadline = performance.now() + seconds * 1000;
  let search: Search | undefined;
  for (;;) {
    const { id, status, progress } = current();
    const { launch, outputEnd } = progress;
    if (launch && wait_for !== undefined) {
      search ??= new Search(id, launch, wait_for);
      while (search.isBehind(outputEnd) && !signal.aborted) {
        if (search.advance(outputEnd)) return 'matched';
        await breathe();
        if (current().status !== status || performance.now() > deadline) break;
      }
    }
    if (hasEnded(status) && !search?.isBehind(outputEnd)) return 'ended';
    if (launch && quiet_seconds && !hasEnded(status) && silenceOf(launch) >= quiet_seconds) return 'quiet';
    if (signal.aborted || performance.now() >= deadline) return 'gave_up';
    await sleep(LOOK_MS);
  }
}

function silenceOf({ log }: StartedCommand): number {
  return (Date.now() - (statSync(log, { throwIfNoEntry: false })?.mtimeMs ?? 0)) / 1000;
}

/** Reads a log once, in pieces. `end` keeps Legate's own closing lines out. */
class Search {
  private readonly decoder = new StringDecoder();
  private readonly context: { pattern: RegExp; text: string };
  private place: LogPlace;
  private lastLine = '';

  constructor(
    private readonly id: string,
    private readonly launch: StartedCommand,
    source: string,
  ) {
    this.place = { offset: launch.offset, shrinkage: 0 };
    this.context = { pattern: new RegExp(source, 'm'), text: '' };
    createContext(this.context);
  }

  isBehind(end: number | undefined): boolean {
    return this.withLog(end, (_, unread) => unread > 0) === true;
  }

  advance(end: number | undefined): boolean {
    const read = (file: number, unread: number) =>
      readAt(file, this.place.offset, Math.min(unread, LIMITS.searchedChunkBytes));
    const bytes = this.withLog(end, read) ?? Buffer.alloc(0);
    this.place.offset += bytes.length;
    const text = this.lastLine + this.decoder.write(bytes);
    this.lastLine = text.slice(text.lastIndexOf('\n') + 1).slice(-LIMITS.outputTailBytes);
    this.context.text = plainText(text);
    try {
      return SEARCH.runInContext(this.context, { timeout: LIMITS.patternSeconds * 1000 }) === true;
    } catch {
      throw new LegateError(
        'limit',
        `wait_for is too slow to match. Task ${this.id} goes on: wait with a simpler one.`,
      );
    }
  }

  /** Undefined if the log is gone. The keeper may have cut it since the last look. */
  private withLog<Result>(end: number | undefined, use: (file: number, unread: number) => Result): Result | undefined {
    if (!existsSync(this.launch.log)) return undefined;
    const file = openSync(this.launch.log, 'r');
    try {
      this.place = placeIn(file, this.place);
      return use(file, Math.min(end ?? Number.POSITIVE_INFINITY, fstatSync(file).size) - this.place.offset);
    } finally {
      closeSync(file);
    }
  }
}
