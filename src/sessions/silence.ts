import { Countdown } from '../system/countdown.ts';

/** Notices when a child at work has given no sign of life for a while, and when it gives one again. */
export class Silence {
  /** Set for as long as the silence is long enough to show. */
  since?: number;
  private readonly clock: Countdown;
  private heardAt?: number;

  constructor(
    seconds: number,
    private readonly onChange: () => void,
  ) {
    this.clock = new Countdown(seconds, () => {
      this.since = this.heardAt;
      onChange();
    });
  }

  /** A child that waits for someone is not silent, and its silence starts afresh when it goes on. */
  watch(isAtWork: boolean): void {
    if (!isAtWork) {
      this.clock.reset();
      this.since = this.heardAt = undefined;
    } else if (this.heardAt === undefined) this.restart();
  }

  heard(): void {
    if (this.heardAt === undefined) return;
    this.restart();
    if (this.since === undefined) return;
    this.since = undefined;
    this.onChange();
  }

  private restart(): void {
    this.heardAt = Date.now();
    this.clock.restart();
  }
}
