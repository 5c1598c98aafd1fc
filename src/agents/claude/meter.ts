import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS } from '../../core/limits.ts';
import type { Spend } from '../../core/usage.ts';
import { type ModelUsage, UsageReport } from './protocol.ts';
import type { ClaudeRpc } from './rpc.ts';

const REQUEST = { subtype: 'get_usage', skip_behaviors: true, detached: true };

/** Turns Claude Code's running totals into what was spent since the last reading. */
export class Meter {
  /** By this process. */
  spentUsd = 0;
  private readonly counted = new Map<string, Required<Omit<Spend, 'model'>>>();
  /** A model call has been seen since the last reading. */
  isBehind = false;
  private nextPollAt = 0;

  constructor(
    private readonly rpc: ClaudeRpc,
    private readonly onSpend: (spend: Spend) => void,
  ) {}

  /** A resumed process starts from whatever totals the last one saved, and those are already in the ledger. */
  async skipEarlierSpend(): Promise<void> {
    this.advance((await this.rpc.call(REQUEST, UsageReport)).session.model_usage);
  }

  noteModelCall(): void {
    this.isBehind = true;
  }

  count(totals: ModelUsage): void {
    for (const spend of this.advance(totals)) {
      this.isBehind = false;
      this.spentUsd += spend.costUsd ?? 0;
      this.onSpend(spend);
    }
  }

  /** Totals come unasked only at the end of a turn, which a stopped or killed process never reaches. */
  poll(): void {
    if (this.isBehind && performance.now() >= this.nextPollAt) void this.read();
  }

  async read(): Promise<void> {
    this.nextPollAt = Number.POSITIVE_INFINITY;
    // After a failed reading, the totals at the end of each turn have to do.
    const report = await this.rpc.call(REQUEST, UsageReport).catch(() => undefined);
    if (!report) return;
    // On a subscription each reading also asks the account's server for its limits.
    this.nextPollAt = report.rate_limits_available ? performance.now() + LIMITS.usagePollSeconds * 1000 : 0;
    this.count(report.session.model_usage);
  }

  /** The last reading of a process that is about to be ended, which is not waited for long. */
  async readLast(): Promise<void> {
    await Promise.race([this.read(), sleep(LIMITS.lastUsageSeconds * 1000, undefined, { ref: false })]);
  }

  private advance(totals: ModelUsage): Spend[] {
    return Object.entries(totals).flatMap(([model, usage]) => {
      const now = {
        inputTokens: usage.inputTokens + usage.cacheReadInputTokens + usage.cacheCreationInputTokens,
        cachedInputTokens: usage.cacheReadInputTokens,
        outputTokens: usage.outputTokens,
        costUsd: usage.costUSD,
      };
      const before = this.counted.get(model);
      const growth = (key: keyof typeof now) => Math.max(0, now[key] - (before?.[key] ?? 0));
      // Readings can arrive out of order.
      if (growth('inputTokens') + growth('outputTokens') + growth('costUsd') === 0) return [];
      this.counted.set(model, now);
      return {
        model,
        inputTokens: growth('inputTokens'),
        cachedInputTokens: growth('cachedInputTokens'),
        outputTokens: growth('outputTokens'),
        costUsd: Number(growth('costUsd').toFixed(10)),
      };
    });
  }
}
