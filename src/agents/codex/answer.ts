import { LIMITS } from '../../core/limits.ts';
import type { Item, TurnError } from './protocol.ts';

/** The model's last message, whole even where the token limit cut it into parts. */
export class Answer {
  text = '';
  #isLast = false;
  #isCut = false;
  #continuations = 0;

  turnBegun(): void {
    if (this.#isCut) return;
    this.text = '';
    this.#isLast = false;
  }

  add({ type, text }: Item): void {
    if (type === 'userMessage' || type === 'reasoning') return;
    this.#isLast = type === 'agentMessage';
    if (this.#isLast && text) this.text = this.#isCut ? this.text + text : text;
    this.#isCut = false;
  }

  /** Whether this error is the token limit, and the model should be told to go on. */
  goesOnAfter({ message }: TurnError): boolean {
    if (!message.includes('max_output_tokens') || this.#continuations >= LIMITS.answerContinuations) return false;
    this.#continuations++;
    this.#isCut = this.#isLast;
    return true;
  }

  finish(): string {
    this.#isCut = false;
    this.#continuations = 0;
    return this.text;
  }
}
