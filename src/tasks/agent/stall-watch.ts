import { FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { retryingOf } from '../../core/session.ts';
import { Countdown } from '../../system/countdown.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';

/** A silent child is flagged, interrupted and nudged. A second silence in the same round fails the task. */
export class StallWatch {
  private readonly seconds: number;
  private readonly silence: Countdown;
  private sessionId?: string;
  private secondsInRetry = 0;
  private stage: 'sound' | 'interrupted' | 'nudged' = 'sound';

  constructor(
    private readonly run: Run,
    private readonly services: Services,
  ) {
    this.seconds = services.config.orDefault().limits.stall_seconds;
    this.silence = new Countdown(this.seconds, () => this.onSilence());
  }

  newRound(): void {
    this.stage = 'sound';
  }

  start(sessionId: string): void {
    this.sessionId = sessionId;
    this.silence.restart();
  }

  heard(): void {
    this.secondsInRetry = 0;
    if (this.sessionId) this.silence.restart();
  }

  stop(): void {
    this.sessionId = undefined;
    this.silence.reset();
    if (this.stage === 'nudged') this.run.update({ isStalled: undefined });
  }

  /** True, once, if the last interruption was this watch's own. */
  takeNudge(): boolean {
    const isOwn = this.stage === 'interrupted';
    if (isOwn) this.stage = 'nudged';
    return isOwn;
  }

  private onSilence(): void {
    const { run, sessionId, services } = this;
    if (!sessionId) return;
    this.silence.restart();
    if (run.task.status === 'blocked' || services.store.approvals.open(sessionId).length > 0) return;
    const retrying = retryingOf(services.store.sessions.get(sessionId).state);
    if (retrying) {
      this.waitForRetry(retrying);
      return;
    }
    // Interrupting has its own time limit.
    if (this.stage === 'interrupted') return;
    if (this.stage === 'nudged') {
      const message = `The child stalled: it was silent for ${this.seconds} s, and again after a nudge. Retry, or raise limits.stall_seconds in the config.`;
      void services.scheduler.stop(run.id, new FailureError({ kind: 'stalled', message }));
      return;
    }
    this.stage = 'interrupted';
    run.update({ isStalled: true });
    run.remark(`The child stalled (silent for ${this.seconds} s), and was nudged.`);
    services.sessions.interrupt(sessionId);
  }

  /** A child that waits for its model server has not stalled, and a nudge would not help it. */
  private waitForRetry(retrying: string): void {
    this.secondsInRetry += this.seconds;
    if (this.secondsInRetry < LIMITS.retrySilenceSeconds) return;
    const message = `The model server has not answered for ${this.secondsInRetry} s (${retrying}). Try again later.`;
    void this.services.scheduler.stop(this.run.id, new FailureError({ kind: 'model_unavailable', message }));
  }
}
