import { LIMITS } from '../core/limits.ts';

export interface Slot {
  name: string;
  /** `retiring` finishes its task and then goes; `failed` takes none until it has recovered. */
  state: 'idle' | 'busy' | 'retiring' | 'failed';
  taskId?: string;
  startedAt: number;
  tasksDone: number;
  /** Since its last run without a fault. */
  restarts: number;
}

/** The pool. A slot is a right to run one agent task, and holds no process. Users see it as `worker-1` and so on. */
export class Slots {
  private slots: Slot[] = [];

  constructor(
    private readonly size: () => number,
    /** Calls `recover` after a pause that grows with `restarts`. */
    private readonly later: (restarts: number, recover: () => void) => void,
  ) {}

  list(): readonly Slot[] {
    this.fitSize();
    return this.slots;
  }

  free(): Slot | undefined {
    const slots = this.list();
    return slots.filter(({ taskId }) => taskId).length < this.size()
      ? slots.find(({ state }) => state === 'idle')
      : undefined;
  }

  take(slot: Slot, taskId: string): void {
    Object.assign(slot, { state: 'busy', taskId });
  }

  /** A slot fails when Legate itself, and not the child, broke while running its task. */
  release(slot: Slot, outcome: 'done' | 'unfinished' | 'broke'): void {
    slot.taskId = undefined;
    if (outcome === 'done') slot.tasksDone++;
    if (slot.state === 'retiring') this.slots = this.slots.filter((other) => other !== slot);
    slot.state = outcome === 'broke' ? 'failed' : 'idle';
    if (outcome !== 'broke') slot.restarts = 0;
    else if (slot.restarts < LIMITS.slotRestarts) this.later(slot.restarts++, () => this.revive(slot));
  }

  reviveAll(): void {
    for (const slot of this.slots) {
      this.revive(slot);
      slot.restarts = 0;
    }
  }

  private revive(slot: Slot): void {
    if (slot.state === 'failed') Object.assign(slot, { state: 'idle', startedAt: Date.now() });
  }

  /** Shrinking takes slots without a task first, and never ends work. */
  private fitSize(): void {
    const size = this.size();
    const staying = () => this.slots.filter(({ state }) => state !== 'retiring');
    while (staying().length < size) this.grow();
    for (let extra = staying().length - size; extra > 0; extra--) {
      const spare =
        staying().findLast(({ state }) => state === 'failed') ?? staying().findLast(({ state }) => state === 'idle');
      const busy = staying().at(-1);
      if (spare) this.slots = this.slots.filter((slot) => slot !== spare);
      else if (busy) busy.state = 'retiring';
    }
  }

  private grow(): void {
    const retiring = this.slots.find(({ state }) => state === 'retiring');
    if (retiring) {
      retiring.state = 'busy';
      return;
    }
    let number = 1;
    while (this.slots.some(({ name }) => name === `worker-${number}`)) number++;
    this.slots.push({ name: `worker-${number}`, state: 'idle', startedAt: Date.now(), tasksDone: 0, restarts: 0 });
  }
}
