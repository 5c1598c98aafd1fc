/** What some model calls used. `costUsd` is absent where the agent reports no cost. */
export interface Spend {
  /** All input, the cached part included. */
  inputTokens: number;
  cachedInputTokens?: number;
  outputTokens: number;
  costUsd?: number;
  model?: string;
}

/** A running total. `knownCostUsd` is the whole cost only while `hasUnpriced` is false. */
export interface Usage {
  inputTokens: number;
  outputTokens: number;
  knownCostUsd: number;
  hasUnpriced: boolean;
}

/** US dollars for a million tokens. */
export interface Price {
  input: number;
  output: number;
  cached_input?: number;
}

export const NO_USAGE: Usage = { inputTokens: 0, outputTokens: 0, knownCostUsd: 0, hasUnpriced: false };

export function usageOf(spend: Spend, price: Price | undefined): Usage {
  const costUsd = spend.costUsd ?? (price && costAt(price, spend));
  return {
    inputTokens: spend.inputTokens,
    outputTokens: spend.outputTokens,
    knownCostUsd: costUsd ?? 0,
    hasUnpriced: costUsd === undefined,
  };
}

export function addSpend(a: Spend, b: Spend): Spend {
  return {
    model: a.model,
    inputTokens: a.inputTokens + b.inputTokens,
    cachedInputTokens: (a.cachedInputTokens ?? 0) + (b.cachedInputTokens ?? 0),
    outputTokens: a.outputTokens + b.outputTokens,
    costUsd: a.costUsd === undefined || b.costUsd === undefined ? undefined : a.costUsd + b.costUsd,
  };
}

export function addUsage(a: Usage, b: Usage): Usage {
  return {
    inputTokens: a.inputTokens + b.inputTokens,
    outputTokens: a.outputTokens + b.outputTokens,
    knownCostUsd: a.knownCostUsd + b.knownCostUsd,
    hasUnpriced: a.hasUnpriced || b.hasUnpriced,
  };
}

/** Null where the cost is not known: zero would claim that the work was free. */
export function costOf(usage: Usage): number | null {
  return usage.hasUnpriced || usage.knownCostUsd === 0 ? null : Number(usage.knownCostUsd.toPrecision(10));
}

function costAt(price: Price, { inputTokens, cachedInputTokens = 0, outputTokens }: Spend): number {
  const input =
    (inputTokens - cachedInputTokens) * price.input + cachedInputTokens * (price.cached_input ?? price.input);
  return (input + outputTokens * price.output) / 1e6;
}

export function usageViewOf(usage: Usage) {
  return { input_tokens: usage.inputTokens, output_tokens: usage.outputTokens, cost_usd: costOf(usage) };
}
