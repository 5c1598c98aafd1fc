import { setTimeout as sleep } from 'node:timers/promises';
import { connectModern, metaOf, TASKS } from '../mcp/modern-host.ts';
import type { Host } from '../support/host.ts';
import type { Legate } from '../support/legate.ts';

/** All that a kill may make a call say. Any other error fails the test. */
const CUT_OFF = /Connection closed|Not connected|EPIPE|daemon died during this call|expired undecided/;
const POLL_MS = 100;

/** The parent's hosts, each replaced when it is killed: two that wait in their calls, and one that takes MCP tasks. */
export class Hosts {
  private readonly waiting: Promise<Host>[];
  private modern = Promise.resolve().then(() => this.connectModern());

  constructor(private readonly legate: Legate) {
    this.waiting = [Promise.resolve(legate.host), legate.connect()];
  }

  /** Its replacement connects once `until` has come. */
  async kill(index: number, until = Promise.resolve()) {
    if (index < this.waiting.length) {
      const { pid } = await this.waiting[index];
      process.kill(pid, 'SIGKILL');
      this.waiting[index] = until.then(() => this.legate.connect());
    } else {
      const host = await this.modern;
      this.modern = until.then(() => this.connectModern());
      await host.kill();
    }
  }

  /** No client is connected while `alone` runs. */
  async leave(alone: () => Promise<void>) {
    let comeBack: () => void;
    const until = new Promise<void>((resolve) => (comeBack = resolve));
    for (const index of [0, 1, 2]) await this.kill(index, until);
    await alone().finally(comeBack);
  }

  /** Undefined if a kill cut the call off. */
  async call(lane: number, tool: string, args = {}) {
    const host = await this.waiting[lane % this.waiting.length];
    return host.call(tool, args).catch(async (error) => {
      if (!CUT_OFF.test(error.message)) throw error;
      await new Promise(setImmediate);
    });
  }

  async insist(lane: number, tool: string, args = {}) {
    for (;;) {
      const reply = await this.call(lane, tool, args);
      if (reply) return reply;
    }
  }

  /** The reply with which the call's MCP task ends, whichever server is asked for it. Undefined if none was made. */
  async callAsTask(name: string, args: object) {
    const started = await this.send('tools/call', { name, arguments: args });
    if (!started?.taskId) return started?.structuredContent;
    for (; ; await sleep(POLL_MS)) {
      const task = await this.send('tasks/get', { taskId: started.taskId });
      if (!task || task.status === 'working') continue;
      if (task.status !== 'completed') throw new Error(`An MCP task was lost: ${JSON.stringify(task)}`);
      return task.result.structuredContent;
    }
  }

  private async send(method: string, params: object) {
    const answer = await (await this.modern).send(method, params);
    if (!answer?.error && !answer?.isError) return answer;
    if (!CUT_OFF.test(JSON.stringify(answer))) throw new Error(JSON.stringify(answer));
  }

  private connectModern() {
    const host = connectModern(this.legate, metaOf(TASKS));
    const open = new Set<(answer?: unknown) => void>();
    let isKilled = false;
    return {
      send: (method: string, params: object) =>
        new Promise((resolve) => {
          if (isKilled) return resolve(undefined);
          open.add(resolve);
          void host.send(method, params).then((answer) => open.delete(resolve) && resolve(answer));
        }),
      async kill() {
        isKilled = true;
        await host.kill();
        for (const resolve of open) resolve();
      },
    };
  }
}
