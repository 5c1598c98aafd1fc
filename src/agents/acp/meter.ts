import type { Spend } from '../../core/usage.ts';
import type { Profile } from './profile.ts';
import type { TurnResult } from './protocol.ts';

const NOTHING = { inputTokens: 0, outputTokens: 0, cachedReadTokens: 0, thoughtTokens: 0 };

/** Turns the usage in each prompt's result into what was spent since the one before. */
export class Meter {
  private counted = NOTHING;

  constructor(private readonly covers: Profile['usageCovers']) {}

  read(usage: TurnResult['usage']): Spend | undefined {
    if (!usage || this.covers === 'none') return undefined;
    const before = this.counted;
    if (this.covers === 'process') this.counted = usage;
    const added = (field: keyof typeof NOTHING) => Math.max(0, usage[field] - before[field]);
    return {
      inputTokens: added('inputTokens'),
      cachedInputTokens: added('cachedReadTokens'),
      outputTokens: added('outputTokens'),
    };
  }
}
