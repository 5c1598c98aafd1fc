/** The limit runs down in this many steps, and a step that the machine slept through counts only as itself. */
const STEPS = 20;

/** A time limit that can be paused. Neither a jump of the wall clock nor a long sleep trips it. */
export class Countdown {
  private leftMs: number;
  private step?: { since: number; ms: number; timer: NodeJS.Timeout };

  constructor(
    private readonly seconds: number,
    private readonly onExpiry: () => void,
  ) {
    this.leftMs = seconds * 1000;
  }

  run(): void {
    if (this.step) return;
    const ms = Math.min(Math.max(0, this.leftMs), Math.max((this.seconds * 1000) / STEPS, 1000));
    this.step = { since: performance.now(), ms, timer: setTimeout(() => this.endStep(ms), ms) };
  }

  pause(): void {
    if (!this.step) return;
    clearTimeout(this.step.timer);
    this.leftMs -= Math.min(performance.now() - this.step.since, this.step.ms);
    this.step = undefined;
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

  private endStep(ms: number): void {
    this.leftMs -= ms;
    if (this.leftMs <= 0) {
      this.onExpiry();
      return;
    }
    this.step = undefined;
    this.run();
  }
}
