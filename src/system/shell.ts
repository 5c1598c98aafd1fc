import { existsSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import type { Environment } from '../core/environment.ts';
import { byteLength, headOf, tailOf } from '../core/text.ts';
import { Countdown } from './countdown.ts';
import { describeExit, type Spawn } from './spawn.ts';

export interface ShellRun {
  script: string;
  cwd: string;
  env: Environment;
  seconds: number;
  signal: AbortSignal;
  /** How much of a long output's start, and at least how much of its end, is kept. */
  keptBytes?: number;
  /** Asked each time the command has been silent for `seconds` more. A text ends it, and is its outcome. */
  onSilence?: { seconds: number; whyEnd(lastOutput: string, times: number): string | undefined };
}

export interface ShellResult {
  passed: boolean;
  outcome: string;
  exitCode?: number;
  /** Standard output and error together. Of a long one, the start and the end. */
  output: string;
  isCut: boolean;
}

const KEPT_AT_EACH_END = 256 * 1024;
const LAST_WRITES = 16;
const GAP_MARGIN = 8 * 1024;

export function shellCommand(script: string): string[] {
  if (process.platform === 'win32') return ['cmd.exe', '/d', '/s', '/c', script];
  return [existsSync('/bin/bash') ? '/bin/bash' : '/bin/sh', '-c', script];
}

/** Runs a user's shell command to its end or its time limit, and leaves none of its processes behind. */
export async function runShell(spawn: Spawn, run: ShellRun): Promise<ShellResult> {
  const { script, cwd, env, seconds, signal, onSilence } = run;
  signal.throwIfAborted();
  const child = spawn({ command: shellCommand(script), cwd, env });
  child.stdin.end();
  const output = new BothEnds(run.keptBytes);

  let whyEnded: string | undefined;
  const end = () => void child.end();
  const endFor = (why: string | undefined) => {
    whyEnded ??= why;
    if (why) end();
  };
  const limit = new Countdown(seconds, () => endFor(`timed out after ${seconds} s`));
  limit.run();
  let silences = 0;
  const silence =
    onSilence &&
    setInterval(
      () => endFor(onSilence.whyEnd(stripVTControlCharacters(output.end()), ++silences)),
      onSilence.seconds * 1000,
    );
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk: Buffer) => {
      output.add(chunk);
      silences = 0;
      silence?.refresh();
    });
  }
  signal.addEventListener('abort', end);
  const exit = await child.exited;
  limit.pause();
  clearInterval(silence);
  signal.removeEventListener('abort', end);
  await child.end();
  signal.throwIfAborted();

  return {
    passed: exit.code === 0 && !whyEnded,
    outcome: whyEnded ?? describeExit(exit),
    exitCode: whyEnded ? undefined : exit.code,
    output: stripVTControlCharacters(output.text()),
    isCut: output.isCut,
  };
}

export class BothEnds {
  private readonly head: Buffer[] = [];
  private readonly tail: Buffer[] = [];
  private headBytes = 0;
  private tailBytes = 0;
  private droppedBytes = 0;

  constructor(private readonly keptBytes = KEPT_AT_EACH_END) {}

  get isCut(): boolean {
    return this.droppedBytes > 0;
  }

  add(chunk: Buffer): void {
    if (this.headBytes < this.keptBytes) {
      this.head.push(chunk);
      this.headBytes += chunk.length;
      return;
    }
    this.tail.push(chunk);
    this.tailBytes += chunk.length;
    while (this.tailBytes > 2 * this.keptBytes) {
      const bytes = this.tail.shift()?.length ?? 0;
      this.tailBytes -= bytes;
      this.droppedBytes += bytes;
    }
  }

  /** The last few writes. */
  end(): string {
    return Buffer.concat(
      [...this.head.slice(-LAST_WRITES), ...this.tail.slice(-LAST_WRITES)].slice(-LAST_WRITES),
    ).toString();
  }

  text(): string {
    if (!this.droppedBytes) return Buffer.concat([...this.head, ...this.tail]).toString();
    // The gap falls between two chunks, perhaps inside a key. These cuts widen it, and go around keys.
    const head = headOf(Buffer.concat(this.head).toString(), this.headBytes - GAP_MARGIN);
    const tail = tailOf(Buffer.concat(this.tail).toString(), this.tailBytes - GAP_MARGIN);
    const cut = this.headBytes + this.droppedBytes + this.tailBytes - byteLength(head) - byteLength(tail);
    return `${head}\n[… ${cut} bytes cut …]\n${tail}`;
  }
}
