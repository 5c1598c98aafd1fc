import { RpcError } from '../failures.ts';
import { addToHistory } from './history.ts';
import type { Thread } from './open-thread.ts';
import { TurnNotice } from './protocol.ts';

const POINTER = 'Act on the message above.';

/**
 * Sends messages and interrupts one at a time, so that a message never joins a turn that is being stopped, and says
 * when all of them are dealt with.
 */
export class Turns {
  #queue = Promise.resolve();
  #queued = 0;
  #running?: { id: string; begun: Latch; ended: Latch };
  #lastEnd?: { interrupted: boolean };
  readonly #seen = new Set<string>();
  /** Sent, but not in the conversation yet: one that joins a turn waits for the model's next step. */
  readonly #unheard: string[] = [];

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
  send(text: string): void {
    const { server, id: threadId, turnSettings } = this.thread;
    // In a turn's input, `$name` pulls in the text of that skill, even from an untrusted repository.
    const isPlain = !text.includes('$');
    this.#enqueue(async () => {
      this.#unheard.push(text);
      if (!isPlain) await addToHistory(server, threadId, text);
      const params = { threadId, input: [{ type: 'text', text: isPlain ? text : POINTER }], ...turnSettings };
      this.#track(TurnNotice.parse(await server.call('turn/start', params)).turn.id);
    });
  }

  /** Codex has taken in the oldest message. */
  heard(): void {
    this.#unheard.shift();
  }

  interrupt(): Promise<void> {
    const { server, id: threadId } = this.thread;
    return this.#enqueue(async () => {
      await this.#stopRunning();
      // An interrupt alone leaves the turn's commands running.
      await server.call('thread/backgroundTerminals/clean', { threadId });
      // It also drops the messages that were waiting.
      for (const text of this.#unheard.splice(0)) await addToHistory(server, threadId, text);
    });
  }

  begun(id: string): void {
    this.#track(id);
    if (this.#running?.id === id) this.#running.begun.open();
  }

  ended(id: string, interrupted: boolean): void {
    this.begun(id);
    this.#lastEnd = { interrupted };
    if (this.#running?.id === id) {
      this.#running.ended.open();
      this.#running = undefined;
    }
    this.#reportIfIdle();
  }

  /** Both the answer to a message and a notice tell of a turn, in either order. */
  #track(id: string): void {
    if (this.#seen.has(id)) return;
    this.#seen.add(id);
    this.#running = { id, begun: latch(), ended: latch() };
  }

  async #stopRunning(): Promise<void> {
    if (!this.#running) return;
    const { id: turnId, begun, ended } = this.#running;
    // Codex refuses an interrupt before it has announced the turn, and after the turn has ended by itself.
    await begun.opened;
    const stopping = this.thread.server.call('turn/interrupt', { threadId: this.thread.id, turnId });
    const refused = (error: unknown) => (error instanceof RpcError ? ended.opened : Promise.reject(error));
    await Promise.race([ended.opened, stopping.then(() => ended.opened, refused)]);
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

type Latch = ReturnType<typeof latch>;

function latch() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}
