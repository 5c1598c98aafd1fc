import { existsSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import type { Environment } from '../core/environment.ts';
import { Countdown } from './countdown.ts';
import { describeExit, type Spawn } from './spawn.ts';

export interface ShellRun {
  script: string;
  cwd: string;
  env: Environment;
  seconds: number;
  signal: AbortSignal;
}

export interface ShellResult {
  passed: boolean;
  outcome: string;
  exitCode?: number;
  /** Standard output and error together. Of a long one, the start and the end. */
  output: string;
}

const KEPT_AT_EACH_END = 256 * 1024;

export function shellCommand(script: string): string[] {
  if (process.platform === 'win32') return ['cmd.exe', '/d', '/s', '/c', script];
  return [existsSync('/bin/bash') ? '/bin/bash' : '/bin/sh', '-c', script];
}

/** Runs a user's shell command to its end or its time limit, and leaves none of its processes behind. */
export async function runShell(spawn: Spawn, { script, cwd, env, seconds, signal }: ShellRun): Promise<ShellResult> {
  signal.throwIfAborted();
  const child = spawn({ command: shellCommand(script), cwd, env });
  child.stdin.end();
  const output = new BothEnds();
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk: Buffer) => output.add(chunk));

  let isLate = false;
  const end = () => void child.end();
  const limit = new Countdown(seconds, () => {
    isLate = true;
    end();
  });
  limit.run();
  signal.addEventListener('abort', end);
  const exit = await child.exited;
  limit.pause();
  signal.removeEventListener('abort', end);
  await child.end();
  signal.throwIfAborted();

  return {
    passed: exit.code === 0 && !isLate,
    outcome: isLate ? `timed out after ${seconds} s` : describeExit(exit),
    exitCode: isLate ? undefined : exit.code,
    output: stripVTControlCharacters(output.text()),
  };
}

export class BothEnds {
  private readonly head: Buffer[] = [];
  private readonly tail: Buffer[] = [];
  private headBytes = 0;
  private tailBytes = 0;
  private droppedBytes = 0;

  add(chunk: Buffer): void {
    if (this.headBytes < KEPT_AT_EACH_END) {
      this.head.push(chunk);
      this.headBytes += chunk.length;
      return;
    }
    this.tail.push(chunk);
    this.tailBytes += chunk.length;
    while (this.tailBytes > 2 * KEPT_AT_EACH_END) {
      const bytes = this.tail.shift()?.length ?? 0;
      this.tailBytes -= bytes;
      this.droppedBytes += bytes;
    }
  }

  text(): string {
    const gap = this.droppedBytes ? [Buffer.from(`\n[… ${this.droppedBytes} bytes cut …]\n`)] : [];
    return Buffer.concat([...this.head, ...gap, ...this.tail]).toString();
  }
}
