import { appendFileSync, openSync } from 'node:fs';
import type { Writable } from 'node:stream';
import type { Environment } from '../../core/environment.ts';
import { codeOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { Secrets } from '../../core/secrets.ts';
import type { Job } from './job.ts';

const PAINT_MS = 20;

/** Writes a command's output to its log and its pane as it comes, byte for byte but for keys. */
export class Recorder {
  private readonly secrets = new Secrets();
  private file?: number;
  /** May be the start of a key whose rest is in the next chunk. */
  private held = '';
  private unpainted = '';
  private paintTimer?: NodeJS.Timeout;
  private isMidLine = false;
  private error?: string;

  constructor(
    private readonly job: Pick<Job, 'log' | 'env' | 'callerEnv'>,
    private readonly pane?: Writable,
  ) {
    for (const env of [job.callerEnv, job.env]) this.secrets.learn(asBytes(env));
    pane?.on('error', () => {});
  }

  add(chunk: Buffer): void {
    const text = this.secrets.redact(this.held + chunk.toString('latin1'));
    const safe = text.length - this.secrets.unfinishedLength(text);
    this.held = text.slice(safe);
    this.write(text.slice(0, safe));
  }

  /** Gives the reason if the log is not whole. */
  close(): string | undefined {
    this.write(this.held);
    if (this.isMidLine) this.write('\n');
    this.paint();
    return this.error;
  }

  private write(text: string): void {
    if (!text) return;
    this.isMidLine = !text.endsWith('\n');
    try {
      this.file ??= openSync(this.job.log, 'a', 0o600);
      appendFileSync(this.file, text, 'latin1');
    } catch (error) {
      this.error ??= codeOf(error) ?? 'unknown';
    }
    if (!this.pane) return;
    // A terminal is far slower than a file, so of a flood the pane shows only the latest.
    this.unpainted = (this.unpainted + text).slice(-LIMITS.paintBytes);
    this.paintTimer ??= setTimeout(() => this.paint(), PAINT_MS);
  }

  private paint(): void {
    clearTimeout(this.paintTimer);
    this.pane?.write(this.unpainted, 'latin1');
    this.unpainted = '';
    this.paintTimer = undefined;
  }
}

/** One character for each byte, as the output is read. */
function asBytes(env: Environment): Environment {
  return Object.fromEntries(Object.entries(env).map(([name, value]) => [name, Buffer.from(value).toString('latin1')]));
}
