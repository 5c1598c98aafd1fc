import type { Spend } from '../../core/usage.ts';
import { type Tokens, UsageNotice } from './protocol.ts';

/** Turns Codex's running totals, which span every earlier process of the conversation, into what is new. */
export class Meter {
  #total?: Tokens;

  constructor(public model?: string) {}

  /** After a resume Codex repeats the last figures of an earlier turn. */
  read(params: unknown, isOwnTurn: (id: string) => boolean): Spend | undefined {
    const { turnId, tokenUsage } = UsageNotice.parse(params);
    const before = this.#total;
    this.#total = tokenUsage.total;
    if (!isOwnTurn(turnId ?? '')) return undefined;
    const added = (key: keyof Tokens) =>
      before ? Math.max(0, tokenUsage.total[key] - before[key]) : tokenUsage.last[key];
    const spend = {
      inputTokens: added('inputTokens'),
      cachedInputTokens: added('cachedInputTokens'),
      outputTokens: added('outputTokens'),
      model: this.model,
    };
    return spend.inputTokens + spend.outputTokens > 0 ? spend : undefined;
  }
}
