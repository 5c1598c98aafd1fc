import { createHash } from 'node:crypto';
import { LIMITS } from '../../core/limits.ts';
import type { Screen } from './pane.ts';

const CLOCKS =
  /\d{1,2}(:\d\d){1,2}([.,]\d+)?( ?[ap]m\b)?|(\b\d+(\.\d+)? ?(ms|s|secs?|seconds?|m|mins?|minutes?|h|hours?)(?![a-z]) ?)+|\d+m\d+s|\b1\d{9}(\d{3}|\.\d+)?\b/gi;
const SPINNERS =
  /[\u2800-\u28ff\u2580-\u259f\u25a0-\u25ff\u2722-\u274b·•∙⋅…\u{1f550}-\u{1f567}\u{1f311}-\u{1f318}]|[|/\\.*-]|\s/gu;

/** The content of a screen, less its clocks and spinners. */
export function fingerprintOf({ lines, scrolled }: Pick<Screen, 'lines' | 'scrolled'>): string {
  const content = lines.map((line) => line.replace(CLOCKS, '@').replace(/@+/g, '@').replace(SPINNERS, ''));
  return createHash('sha256')
    .update(`${scrolled}\n${content.join('\n').trimEnd()}`)
    .digest('base64url')
    .slice(0, 16);
}

/** Times how long a pane has shown nothing new. An animation is not new: its frames come round again. */
export class Idleness {
  private readonly seen = new Set<string>();
  private since = 0;

  /** True if the screen shows something new. */
  observe(fingerprint: string, now: number): boolean {
    if (this.seen.has(fingerprint)) return false;
    this.seen.add(fingerprint);
    const [oldest = ''] = this.seen;
    if (this.seen.size > LIMITS.animationFrames) this.seen.delete(oldest);
    this.since = now;
    return true;
  }

  seconds(now: number): number {
    return this.seen.size === 0 ? 0 : (now - this.since) / 1000;
  }

  reset(): void {
    this.seen.clear();
  }
}
