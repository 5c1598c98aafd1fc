import { LIMITS } from '../../core/limits.ts';
import { classifyStop } from '../stops/stops.ts';

interface Outcome {
  result: string;
  interrupted: boolean;
}

const INTERRUPTED: Outcome = { result: '', interrupted: true };

/**
 * Says when a turn is over. Claude Code gives a result while its sub-agents still work, and goes on by itself
 * whenever one of them or a background command ends.
 */
export class Turn {
  isOpen = false;
  /** What runs in the background. */
  tasks: { id: string; isSubAgent: boolean }[] = [];
  /** A message sent in mid-turn either joins that turn or gets its own. */
  private readonly unanswered = new Set<string>();
  private readonly heldWakeUps: (() => void)[] = [];
  private outcome = INTERRUPTED;
  private isBusy = false;
  private chores = 0;
  private isInterrupted = false;
  private waiting?: NodeJS.Timeout;

  constructor(private readonly onEnd: (outcome: Outcome) => void) {}

  /** The message has been written. */
  add(uuid: string): void {
    this.isOpen = true;
    this.isInterrupted = false;
    this.outcome = INTERRUPTED;
    this.unanswered.add(uuid);
    this.stopWaiting();
    for (const wakeUp of this.heldWakeUps.splice(0)) wakeUp();
  }

  interrupt(): void {
    this.isInterrupted = true;
    if (this.tasks.length > 0) this.outcome = INTERRUPTED;
    this.review();
  }

  /** Claude Code is about to call its model. Between turns no one would answer or pay for that, so it has to wait. */
  admit(proceed: () => void): void {
    if (this.isInterrupted && this.unanswered.size === 0) this.end();
    if (this.isOpen) proceed();
    else this.heldWakeUps.push(proceed);
  }

  /** Without a list, every message is answered. */
  settle(answered: readonly string[] = [...this.unanswered], outcome = this.outcome): void {
    for (const uuid of answered) this.unanswered.delete(uuid);
    this.outcome = outcome;
    this.review();
  }

  setBusy(isBusy: boolean): void {
    this.isBusy = isBusy;
    this.review();
  }

  /** The turn does not end before this is done. */
  async waitFor(chore: Promise<void>): Promise<void> {
    this.chores++;
    await chore;
    this.chores--;
    this.review();
  }

  stopWaiting(): void {
    clearTimeout(this.waiting);
  }

  private review(): void {
    this.stopWaiting();
    if (!this.isOpen || this.isBusy || this.unanswered.size + this.chores > 0) return;
    if (!this.isInterrupted && this.tasks.some((task) => task.isSubAgent)) return;
    const waits = !this.isInterrupted && this.tasks.length > 0 && this.saysItWaits();
    if (waits) this.waiting = setTimeout(() => this.end(), LIMITS.backgroundWaitSeconds * 1000).unref();
    else this.end();
  }

  /** Only its last words tell a model that waits for a command from one that has finished and left a server running. */
  private saysItWaits(): boolean {
    const stop = classifyStop(this.outcome.result);
    return stop.kind === 'unfinished' && stop.isWaiting === true;
  }

  private end(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.onEnd(this.outcome);
  }
}
