import { Refusal } from './app-server.ts';
import type { Thread } from './open-thread.ts';
import { TurnNotice } from './protocol.ts';

/**
 * Sends messages and interrupts one at a time, so that a message never joins a turn that is being stopped, and says
 * when all of them are dealt with.
 */
export class Turns {
  #queue = Promise.resolve();
  #queued = 0;
  #running?: { id: string; onEnd?: () => void };
  #lastEnd?: { interrupted: boolean };
  readonly #seen = new Set<string>();

  constructor(
    private readonly thread: Thread,
    private readonly onIdle: (interrupted: boolean) => void,
  ) {}

  get isBusy(): boolean {
    return this.#queued > 0 || this.#running !== undefined;
  }

  has(id: string): boolean {
    return this.#seen.has(id);
  }

  /** Codex adds the message to the running turn, if there is one. */
  send(text: string, outputSchema?: object): void {
    this.#enqueue(async () => {
      const params = { threadId: this.thread.id, input: [{ type: 'text', text }], outputSchema };
      this.started(TurnNotice.parse(await this.thread.server.call('turn/start', params)).turn.id);
    });
  }

  interrupt(): Promise<void> {
    const { server, id: threadId } = this.thread;
    return this.#enqueue(async () => {
      await this.#stopRunning();
      // An interrupt alone leaves the turn's commands running.
      await server.call('thread/backgroundTerminals/clean', { threadId });
    });
  }

  /** Both the answer to a message and a notice tell of a turn, in either order. */
  started(id: string): void {
    if (this.#seen.has(id)) return;
    this.#seen.add(id);
    this.#running = { id };
  }

  ended(id: string, interrupted: boolean): void {
    this.#seen.add(id);
    this.#lastEnd = { interrupted };
    if (this.#running?.id === id) {
      this.#running.onEnd?.();
      this.#running = undefined;
    }
    this.#reportIfIdle();
  }

  async #stopRunning(): Promise<void> {
    const running = this.#running;
    if (!running) return;
    const ended = new Promise<void>((resolve) => {
      running.onEnd = resolve;
    });
    const stopping = this.thread.server.call('turn/interrupt', { threadId: this.thread.id, turnId: running.id });
    // Codex refuses if the turn has just ended by itself.
    const refused = (error: unknown) => (error instanceof Refusal ? ended : Promise.reject(error));
    await Promise.race([ended, stopping.then(() => ended, refused)]);
  }

  #enqueue(step: () => Promise<void>): Promise<void> {
    const { server } = this.thread;
    this.#queued++;
    this.#queue = this.#queue
      .then(step)
      .then(() => {
        this.#queued--;
        this.#reportIfIdle();
      })
      .catch((error) => server.fail(server.explain(error)));
    return this.#queue;
  }

  #reportIfIdle(): void {
    const end = this.#lastEnd;
    if (this.isBusy || !end) return;
    this.#lastEnd = undefined;
    this.onIdle(end.interrupted);
  }
}
