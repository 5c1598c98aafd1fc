import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS } from '../../core/limits.ts';
import type { Machine } from '../wire.ts';

const LOOK_MS = LIMITS.clusterLookSeconds * 1000;
/** A query that has taken this long is slow, and no further view waits for it. */
const SLOW_MS = 250;

/** The machines for status views. Only the views that find out that the database is silent wait for it. */
export class MachineLookout {
  private lastListed?: Machine[];
  private query?: { since: number; listing: Promise<Machine[]> };
  private silentAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly list: () => Promise<Machine[]>,
    private readonly explain: (error: unknown) => string,
  ) {}

  async look(): Promise<{ machines: Machine[]; error?: string }> {
    this.query ??= { since: performance.now(), listing: this.ask() };
    const { since, listing } = this.query;
    const takenMs = performance.now() - since;
    if (takenMs >= LOOK_MS) this.silentAt = performance.now();
    try {
      if (performance.now() - this.silentAt > LIMITS.clusterSilentSeconds * 1000) {
        if (takenMs > SLOW_MS && this.lastListed) return { machines: this.lastListed };
        const machines = await Promise.race([listing, sleep(LOOK_MS - takenMs, undefined, { ref: false })]);
        if (machines) return { machines };
        this.silentAt = performance.now();
      }
      throw new Error('it does not answer');
    } catch (error) {
      return { machines: this.lastListed ?? [], error: this.explain(error) };
    }
  }

  private ask(): Promise<Machine[]> {
    const listing = this.list();
    void listing
      .then((machines) => {
        this.lastListed = machines;
        this.silentAt = Number.NEGATIVE_INFINITY;
      })
      // Each view that waited has the error.
      .catch(() => {})
      .finally(() => (this.query = undefined));
    return listing;
  }
}
