/** A time limit that can be paused. It follows the monotonic clock, so a jump of the wall clock does not trip it. */
export class Countdown {
  private leftMs: number;
  private since = 0;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly seconds: number,
    private readonly onExpiry: () => void,
  ) {
    this.leftMs = seconds * 1000;
  }

  run(): void {
    if (this.timer) return;
    this.since = performance.now();
    this.timer = setTimeout(this.onExpiry, Math.max(0, this.leftMs));
  }

  pause(): void {
    if (!this.timer) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.leftMs -= performance.now() - this.since;
  }

  /** Back to the full time, and paused. */
  reset(): void {
    this.pause();
    this.leftMs = this.seconds * 1000;
  }

  restart(): void {
    this.reset();
    this.run();
  }
}
