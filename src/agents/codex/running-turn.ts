import { RpcError } from '../failures.ts';
import type { AppServer } from './app-server.ts';

/** Follows the turns of one thread, and can stop the one that runs. */
export class RunningTurn {
  #running?: { id: string; begun: Latch; ended: Latch };
  readonly #seen = new Set<string>();

  constructor(
    private readonly server: AppServer,
    private readonly threadId: string,
  ) {}

  get isRunning(): boolean {
    return this.#running !== undefined;
  }

  get hasRun(): boolean {
    return this.#seen.size > 0;
  }

  has(id: string): boolean {
    return this.#seen.has(id);
  }

  /** Both the answer to a message and a notice tell of a turn, in either order. */
  track(id: string): void {
    if (this.#seen.has(id)) return;
    this.#seen.add(id);
    this.#running = { id, begun: latch(), ended: latch() };
  }

  begun(id: string): void {
    this.track(id);
    if (this.#running?.id === id) this.#running.begun.open();
  }

  ended(id: string): void {
    this.begun(id);
    if (this.#running?.id !== id) return;
    this.#running.ended.open();
    this.#running = undefined;
  }

  async stop(): Promise<void> {
    await this.#interrupt();
    // An interrupt alone leaves the turn's commands running.
    await this.server.call('thread/backgroundTerminals/clean', { threadId: this.threadId });
  }

  async #interrupt(): Promise<void> {
    if (!this.#running) return;
    const { id: turnId, begun, ended } = this.#running;
    // Codex refuses an interrupt before it has announced the turn, and after the turn has ended by itself.
    await begun.opened;
    const stopping = this.server.call('turn/interrupt', { threadId: this.threadId, turnId });
    const refused = (error: unknown) => (error instanceof RpcError ? ended.opened : Promise.reject(error));
    await Promise.race([ended.opened, stopping.then(() => ended.opened, refused)]);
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
