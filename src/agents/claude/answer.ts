import { LIMITS } from '../../core/limits.ts';
import type { Block } from './protocol.ts';

/** At the token limit Claude Code asks its model to go on, and then gives only the last part as the result. */
export class Answer {
  private earlier = '';
  private latest = '';

  /** What the main model said or did. */
  add(block: Block): void {
    if (block.type === 'tool_use') this.take();
    else if (this.earlier.length + this.latest.length < LIMITS.resultBytes) this.latest += block.text ?? '';
  }

  /** What Claude Code told the main model. */
  hear(block: Block): void {
    if (!block.text?.startsWith('Output token limit hit')) return;
    this.earlier += this.latest;
    this.latest = '';
  }

  /** The whole answer that ends in this part. */
  take(last = this.latest): string {
    const whole = this.earlier + last;
    this.earlier = '';
    this.latest = '';
    return whole;
  }
}
