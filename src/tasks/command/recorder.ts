import { appendFileSync, closeSync, fstatSync, openSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { codeOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { CONTEXT_LENGTH, replaceSpans, SecretFinder } from '../../core/secrets/finder.ts';
import { shownMark } from '../../core/secrets/marks.ts';
import { type Secret, secretsIn } from '../../core/secrets/recognise.ts';
import { capLog } from '../../system/capped-log.ts';
import type { KeeperRequest } from './keeper-protocol.ts';

const PAINT_MS = 20;

/** Writes a command's output to its log and its pane as it comes, byte for byte but for keys. */
export class OutputRecorder {
  private readonly finder = new SecretFinder();
  private file?: number;
  /** May be the start of a key whose rest is in the next chunk. */
  private held = '';
  /** The end of what came before, which can show a word to be a secret. */
  private context = '';
  private unpainted = '';
  private paintTimer?: NodeJS.Timeout;
  private isMidLine = false;
  private error?: string;

  constructor(
    private readonly request: Pick<KeeperRequest, 'log' | 'env' | 'secrets'>,
    private readonly pane?: Writable,
  ) {
    this.finder.add([...request.secrets, ...secretsIn(request.env)].map(asBytes));
    pane?.on('error', () => {});
  }

  add(chunk: Buffer): void {
    this.held += chunk.toString('latin1');
    this.release(false);
  }

  /** Gives the reason if the log is not whole. */
  close(): string | undefined {
    this.release(true);
    if (this.isMidLine) this.write('\n');
    this.paint();
    return this.error;
  }

  private release(isLast: boolean): void {
    const text = this.context + this.held;
    const from = this.context.length;
    const found = this.finder.find(text, from);
    let safe = isLast ? text.length : this.finder.unfinishedFrom(text, from);
    // The end of a whole key can look like the start of another.
    const cut = found.find(({ start, end }) => start < safe && safe < end);
    if (cut) safe = this.finder.unfinishedFrom(text, cut.end);
    const whole = found.filter(({ end }) => end <= safe);
    this.write(replaceSpans(text.slice(0, safe), whole, ({ secret }) => shownMark(secret.name)).slice(from));
    this.context = text.slice(Math.max(0, safe - CONTEXT_LENGTH), safe);
    this.held = text.slice(safe);
  }

  private write(text: string): void {
    if (!text) return;
    this.isMidLine = !text.endsWith('\n');
    try {
      this.file ??= openSync(this.request.log, 'a', 0o600);
      appendFileSync(this.file, text, 'latin1');
      if (fstatSync(this.file).size > LIMITS.logBytes && capLog(this.request.log)) {
        closeSync(this.file);
        this.file = undefined;
      }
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
function asBytes(secret: Secret): Secret {
  return { ...secret, value: Buffer.from(secret.value).toString('latin1') };
}
