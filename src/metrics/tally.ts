import type { Measurement } from '../store/measurements.ts';

/** The running totals of some tasks, so that none of their rows has to be kept. */
export class Tally {
  private count = 0;
  private completed = 0;
  private cancelled = 0;
  private timed = 0;
  private totalMs = 0;
  private inputTokens = 0;
  private outputTokens = 0;
  private knownCostUsd = 0;
  private unpriced = 0;

  add(row: Measurement): void {
    this.count++;
    if (row.status === 'completed') this.completed++;
    if (row.status === 'cancelled') this.cancelled++;
    if (row.durationMs !== null) this.timed++;
    this.totalMs += row.durationMs ?? 0;
    this.inputTokens += row.inputTokens;
    this.outputTokens += row.outputTokens;
    this.knownCostUsd += row.knownCostUsd;
    this.unpriced += row.isUnpriced;
  }

  figures() {
    const { count, completed, cancelled, timed, totalMs, unpriced } = this;
    const knownCost = Number(this.knownCostUsd.toPrecision(10)) || null;
    return {
      count,
      completed,
      failed: count - completed - cancelled,
      cancelled,
      success_rate: count > 0 ? completed / count : null,
      total_ms: totalMs,
      average_ms: timed > 0 ? Math.round(totalMs / timed) : null,
      input_tokens: this.inputTokens,
      output_tokens: this.outputTokens,
      cost_usd: unpriced > 0 ? null : knownCost,
      known_cost_usd: knownCost,
      unpriced,
    };
  }
}

/** A tally for each name. A row counts under each name that it gives. */
export class Breakdown {
  private readonly tallies = new Map<string, Tally>();

  constructor(private readonly namesOf: (row: Measurement) => string[]) {}

  add(row: Measurement): void {
    for (const name of this.namesOf(row)) {
      const tally = this.tallies.get(name) ?? new Tally();
      tally.add(row);
      this.tallies.set(name, tally);
    }
  }

  /** These names in this order, also those with no tasks. */
  listed(names: string[]) {
    return names.map((name) => ({ name, ...(this.tallies.get(name) ?? new Tally()).figures() }));
  }

  /** Those with the most tasks first. */
  ranked() {
    return this.listed([...this.tallies.keys()]).sort((a, b) => b.count - a.count);
  }
}
