import { addToHistory } from './history.ts';
import type { Thread } from './open-thread.ts';
import { TurnNotice } from './protocol.ts';
import { RunningTurn } from './running-turn.ts';
import { SubAgents } from './sub-agents.ts';

const POINTER = 'Act on the message above.';
const COLLECT =
  'Your sub-agents have finished. Collect any results that you lack with wait_agent, and give your final answer.';

/**
 * Sends messages and interrupts one at a time, so that a message never joins a turn that is being stopped, and says
 * when all of them are dealt with, sub-agents included.
 */
export class Turns {
  readonly main: RunningTurn;
  readonly subAgents: SubAgents;
  #queue = Promise.resolve();
  #queued = 0;
  #lastEnd?: { interrupted: boolean };
  /** Sent, but not in the conversation yet: one that joins a turn waits for the model's next step. */
  readonly #unheard: string[] = [];

  constructor(
    private readonly thread: Thread,
    private readonly onIdle: (interrupted: boolean) => void,
  ) {
    this.main = new RunningTurn(thread.server, thread.id);
    this.subAgents = new SubAgents(thread.server, thread.model);
  }

  get isBusy(): boolean {
    return this.#queued > 0 || this.main.isRunning || this.subAgents.isBusy;
  }

  /** Codex adds the message to the running turn, if there is one. */
  send(text: string): void {
    const { server, id: threadId, turnSettings } = this.thread;
    // In a turn's input, `$name` pulls in the text of that skill, even from an untrusted repository.
    const isPlain = !text.includes('$');
    this.#enqueue(async () => {
      this.subAgents.allow();
      this.#unheard.push(text);
      if (!isPlain) await addToHistory(server, threadId, text);
      const params = { threadId, input: [{ type: 'text', text: isPlain ? text : POINTER }], ...turnSettings };
      this.main.track(TurnNotice.parse(await server.call('turn/start', params)).turn.id);
    });
  }

  /** Codex has taken in the oldest message. */
  heard(): void {
    this.#unheard.shift();
  }

  interrupt(): Promise<void> {
    const { server, id: threadId } = this.thread;
    return this.#enqueue(async () => {
      const stopsSubAgents = this.subAgents.isBusy;
      await Promise.all([this.main.stop(), this.subAgents.stop()]);
      if (stopsSubAgents && this.#lastEnd) this.#lastEnd = { interrupted: true };
      // An interrupt drops the messages that were waiting.
      for (const text of this.#unheard.splice(0)) await addToHistory(server, threadId, text);
    });
  }

  ended(id: string, interrupted: boolean): void {
    this.main.ended(id);
    this.#lastEnd = { interrupted };
    this.#reportIfIdle();
  }

  subAgentEnded(threadId: string, id: string): void {
    this.subAgents.ended(threadId, id);
    // Codex does not wake a model that stopped before its sub-agents, so their work would go unreported.
    if (!this.isBusy && this.#lastEnd?.interrupted === false) this.send(COLLECT);
    this.#reportIfIdle();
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
