import { RpcError } from '../failures.ts';
import type { AppServer } from './app-server.ts';
import { Meter } from './meter.ts';
import type { Item } from './protocol.ts';
import { RunningTurn } from './running-turn.ts';

interface SubAgent {
  meter: Meter;
  turn: RunningTurn;
  /** It has its task, and its first turn is yet to be announced. */
  isStarting: boolean;
}

/** The threads that the model has started, at any depth. Each has its own turns and its own count of tokens. */
export class SubAgents {
  readonly #threads = new Map<string, SubAgent>();
  #isStopped = false;

  constructor(
    private readonly server: AppServer,
    private readonly defaultModel: string,
  ) {}

  get isBusy(): boolean {
    return [...this.#threads.values()].some(({ turn, isStarting }) => isStarting || turn.isRunning);
  }

  of(threadId: string): SubAgent {
    const known = this.#threads.get(threadId);
    if (known) return known;
    const turn = new RunningTurn(this.server, threadId);
    const added = { meter: new Meter(this.defaultModel), turn, isStarting: false };
    this.#threads.set(threadId, added);
    return added;
  }

  /** Codex has two sets of tools for sub-agents, and each reports a new one in its own way. */
  noteSpawn({ tool, kind, receiverThreadIds, agentThreadId, model }: Item): void {
    const spawned = tool === 'spawnAgent' ? receiverThreadIds : kind === 'started' && agentThreadId && [agentThreadId];
    for (const threadId of spawned || []) {
      const agent = this.of(threadId);
      agent.isStarting = !agent.turn.hasRun;
      if (model) agent.meter.model = model;
    }
  }

  begun(threadId: string, turnId: string): void {
    const agent = this.of(threadId);
    agent.isStarting = false;
    agent.turn.begun(turnId);
    // One that was being started as the others were stopped.
    if (this.#isStopped) this.#stop(threadId).catch((error) => this.server.fail(this.server.explain(error)));
  }

  ended(threadId: string, turnId: string): void {
    const agent = this.of(threadId);
    agent.isStarting = false;
    agent.turn.ended(turnId);
  }

  /** Stops them all with their commands, and any that starts before `allow` is called. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await Promise.all([...this.#threads.keys()].map((threadId) => this.#stop(threadId)));
  }

  allow(): void {
    this.#isStopped = false;
  }

  async #stop(threadId: string): Promise<void> {
    await this.of(threadId)
      .turn.stop()
      .catch((error: unknown) => {
        // Codex unloads a sub-agent that was closed.
        if (!(error instanceof RpcError)) throw error;
      });
  }
}
