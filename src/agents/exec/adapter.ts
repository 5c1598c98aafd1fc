import { randomUUID } from 'node:crypto';
import { type Failure, FailureError, failureOf } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { clip, oneLine, tailOf } from '../../core/text.ts';
import { BothEnds } from '../../system/shell.ts';
import { type Child, describeExit, type Exit } from '../../system/spawn.ts';
import type { Adapter, AgentConnection, AgentListener, Launch } from '../agent.ts';
import { cannotOrchestrate, exitFailure, unmetered } from '../failures.ts';

const DETAIL_LENGTH = 600;

/** Any one-shot command: each message is one run, with the message on stdin and the result on stdout. */
export const exec: Adapter = {
  isGated: false,
  reportsCost: false,
  async start(launch, listener) {
    launch.signal.throwIfAborted();
    if (launch.onlyTools) throw new FailureError(cannotOrchestrate(launch.name));
    if (launch.maxBudgetUsd !== undefined) throw new FailureError(unmetered(launch.name));
    return new ExecConnection(launch, listener);
  },
  async ask({ name }) {
    throw new FailureError({
      kind: 'incompatible',
      message: `${name} is a one-shot command that could run anything, so it cannot review or judge. Set reviewer.agent in the config to another agent.`,
    });
  },
};

class ExecConnection implements AgentConnection {
  readonly conversationId: string;
  private readonly waiting: string[] = [];
  private child?: Child;
  private isInterrupted = false;
  private isOver = false;

  constructor(
    private readonly launch: Launch,
    private readonly listener: AgentListener,
  ) {
    this.conversationId = launch.resume ?? randomUUID();
  }

  send(message: string): void {
    if (this.isOver) return;
    this.waiting.push(message);
    if (!this.child) this.runWaiting().catch((error) => this.fail(failureOf(error)));
  }

  interrupt(): void {
    if (!this.child) return;
    this.isInterrupted = true;
    this.waiting.length = 0;
    void this.child.end();
  }

  async close(): Promise<void> {
    this.isOver = true;
    await this.child?.end();
  }

  private async runWaiting(): Promise<void> {
    const { name, command, cwd, env, model, spawn } = this.launch;
    const child = spawn({ command, cwd, env: { ...env, ...(model && { LEGATE_MODEL: model }) } });
    this.child = child;
    const output = new BothEnds();
    child.stdout.on('data', (chunk: Buffer) => output.add(chunk));
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', () => this.isOver || this.listener.event({ type: 'progress' }));
    }
    child.stdin.end(this.waiting.splice(0).join('\n\n'));
    const exit = await child.exited;
    await child.end();
    if (this.isOver) return;

    const interrupted = this.isInterrupted;
    const result = clip(output.text().trimEnd(), LIMITS.resultBytes);
    if (result) this.listener.event({ type: 'text', text: result });
    // It may well have spent money; an unpriced entry keeps the total from passing for the whole cost.
    this.listener.event({ type: 'spend', spend: { inputTokens: 0, outputTokens: 0 } });
    if (exit.code !== 0 && !interrupted) return this.fail(runFailure(name, exit, child.stderrTail().trim() || result));
    this.child = undefined;
    this.isInterrupted = false;
    if (this.isOver) return;
    if (this.waiting.length > 0) return this.runWaiting();
    this.listener.event({ type: 'turn_ended', result, interrupted });
  }

  private fail(failure: Failure): void {
    if (this.isOver) return;
    this.isOver = true;
    this.listener.event({ type: 'failed', failure });
  }
}

function runFailure(name: string, exit: Exit, said: string): Failure {
  if (exit.spawnError) return exitFailure(name, exit, said);
  const detail = said ? ` It said: ${oneLine(tailOf(said, DETAIL_LENGTH), DETAIL_LENGTH)}` : '';
  return {
    kind: 'crashed',
    message: `${name} ${describeExit(exit)}. Check agents.${name}.command in the config.${detail}`,
  };
}
