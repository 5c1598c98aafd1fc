import type { Spend } from '../../core/usage.ts';
import type { Usage } from './protocol.ts';

/** Turns what an agent says about its tokens into what was spent since it last said so. */
export interface Meter {
  /** Takes a `usage_update`'s count. */
  advance?(used: number): Spend | undefined;
  /** Called whenever a prompt ends, with the usage in its result if there is one. */
  settle(usage?: Usage): Spend | undefined;
}

/** For results that count one prompt. */
export const promptMeter: Meter = { settle: (usage) => usage && spendOf(usage) };

/** For results that count all prompts of the process. */
export function runningMeter(): Meter {
  let before = { inputTokens: 0, outputTokens: 0, cachedReadTokens: 0 };
  return {
    settle(usage) {
      if (!usage) return undefined;
      const added = (field: keyof typeof before) => Math.max(0, usage[field] - before[field]);
      const spend = spendOf({
        inputTokens: added('inputTokens'),
        outputTokens: added('outputTokens'),
        cachedReadTokens: added('cachedReadTokens'),
      });
      before = usage;
      return spend;
    },
  };
}

/**
 * For an agent that gives one total after each model call, and tells input from output only if the prompt ends well.
 * A call's total is charged as input once the next call has read it all back in, so that a budget holds in mid-turn;
 * the prompt's result then brings the sum to the exact figures.
 */
export function callMeter(): Meter {
  let charged = 0;
  let latest = 0;
  const asInput = (inputTokens: number) => (inputTokens > 0 ? { inputTokens, outputTokens: 0 } : undefined);
  return {
    advance(used) {
      const spend = asInput(latest);
      charged += latest;
      latest = used;
      return spend;
    },
    settle(usage) {
      const inputTokens = usage ? Math.max(0, usage.inputTokens - charged) : latest;
      charged = 0;
      latest = 0;
      if (!usage) return asInput(inputTokens);
      return spendOf({
        inputTokens,
        outputTokens: usage.outputTokens + usage.thoughtTokens,
        cachedReadTokens: Math.min(inputTokens, usage.cachedReadTokens),
      });
    },
  };
}

function spendOf({ inputTokens, outputTokens, cachedReadTokens }: Omit<Usage, 'thoughtTokens'>): Spend | undefined {
  return inputTokens + outputTokens > 0
    ? { inputTokens, cachedInputTokens: cachedReadTokens, outputTokens }
    : undefined;
}
