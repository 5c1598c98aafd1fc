import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import type { Adapter, AgentConnection, AgentEvent, Launch, OneShot } from '../../src/agents/agent.ts';
import { type Action, type Decision, isInternal } from '../../src/core/action.ts';
import { membersOf, type ProcessTree } from '../../src/system/process-tree.ts';
import { spawnChild } from '../../src/system/spawn.ts';
import type { Rig, RigOptions } from '../support/rigs/script.ts';
import { makeScratch } from '../support/scratch.ts';

export interface Subject {
  adapter: Adapter;
  startRig(options: RigOptions): Promise<Rig & { command?: string[] }>;
}

interface Held {
  action: Action;
  withdrawn: AbortSignal;
  allow(): void;
  reject(reason: string): void;
}

interface Holding {
  holdsReads?: boolean;
  holdsInternals?: boolean;
  allowsAll?: boolean;
}

export const until = <Value>(check: () => Value) => vi.waitUntil(check, { timeout: 100_000, interval: 10 });

/** An adapter and its agent on a scripted model, in a scratch folder. All of it ends with the test. */
export async function harness({ adapter, startRig }: Subject, scripts: Pick<RigOptions, 'script' | 'oneShots'> = {}) {
  const scratch = makeScratch();
  const rig = await startRig({ home: scratch.home, cwd: scratch.cwd, ...scripts });
  const trees = new Set<ProcessTree>();
  const children = [];
  onTestFinished(async () => {
    await Promise.all(children.map((child) => child.end()));
    await rig.close();
    scratch.remove();
  });

  const invocation = {
    name: rig.agent,
    command: rig.command ?? [rig.program],
    cwd: scratch.cwd,
    env: { ...scratch.env, ...rig.env },
    supportDir: join(scratch.root, 'support'),
    signal: new AbortController().signal,
    spawn(request) {
      children.push(spawnChild(request, { watch: (tree) => trees.add(tree), forget() {} }));
      return children.at(-1);
    },
  };
  const processes = () => membersOf([...trees], []);
  return {
    ...scratch,
    rig,
    invocation,
    /** Whatever the adapter started that is still alive. */
    processes,
    has: (path: string) => existsSync(join(scratch.cwd, path)),
    read: (path: string) => readFileSync(join(scratch.cwd, path), 'utf8'),
    start: (changes: Partial<Launch> = {}, holding: Holding = {}) =>
      connect(adapter, { ...invocation, ...changes }, holding),
    ask: (question: OneShot, changes = {}) => adapter.ask({ ...invocation, ...changes }, question),
    /** `kill -9` for the agent, and for the launcher that may stand before it. */
    kill() {
      for (const { pid } of processes()) {
        try {
          process.kill(pid, 'SIGKILL');
        } catch {
          // It went with its parent.
        }
      }
    },
  };
}

/** By default reads and internal actions are allowed at once, as in every permission mode. All else waits for the test. */
async function connect(adapter: Adapter, launch: Launch, { holdsReads, holdsInternals, allowsAll }: Holding) {
  const events: AgentEvent[] = [];
  const actions: Action[] = [];
  const held: Held[] = [];
  const questions: { text: string; withdrawn: AbortSignal; answer(text: string): void }[] = [];
  const endings: AgentEvent[] = [];

  const connection: AgentConnection = await adapter.start(launch, {
    request: (action, withdrawn) =>
      new Promise<Decision>((decide) => {
        const allow = () => decide({ allow: true });
        actions.push(action);
        if (allowsAll || (action.kind === 'read' && !holdsReads) || (isInternal(action) && !holdsInternals)) allow();
        else held.push({ action, withdrawn, allow, reject: (reason) => decide({ allow: false, reason }) });
      }),
    question: (text, withdrawn) => new Promise((answer) => questions.push({ text, withdrawn, answer })),
    event(event) {
      events.push(event);
      if (event.type === 'turn_ended' || event.type === 'failed') endings.push(event);
    },
  });

  /** Fails at once, with the cause, if something else comes first. */
  async function take<Item>(wanted: Item[]): Promise<Item> {
    await until(() => wanted.length + endings.length + held.length > 0);
    if (wanted.length === 0) expect.fail(`Unexpected: ${JSON.stringify(endings[0] ?? held[0].action)}`);
    return wanted.shift();
  }
  async function ending(type: AgentEvent['type']) {
    const event = await take(endings);
    expect(event, JSON.stringify(event)).toHaveProperty('type', type);
    return event;
  }
  const ofType = (type: AgentEvent['type']) => events.filter((event) => event.type === type);
  const total = (key: string) => ofType('spend').reduce((sum, { spend }) => sum + (spend[key] ?? 0), 0);

  return {
    connection,
    events,
    /** Every action asked for so far, reads included. */
    actions,
    send: (message: string) => connection.send(message),
    nextRequest: () => take(held),
    nextQuestion: () => take(questions),
    turnEnd: () => ending('turn_ended'),
    failure: async () => (await ending('failed')).failure,
    texts: (type: 'text' | 'output') => ofType(type).map(({ text }) => text),
    spent: () => ({
      inputTokens: total('inputTokens'),
      outputTokens: total('outputTokens'),
      costUsd: total('costUsd'),
    }),
  };
}
