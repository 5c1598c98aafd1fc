import { createHash } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { END_STATUSES } from '../../src/core/task-status.ts';
import type { Host } from '../support/host.ts';
import type { Legate } from '../support/legate.ts';
import type { ModelRequest, Step } from '../support/rigs/script.ts';

const KINDS = ['session', 'gated', 'reviewed', 'chain', 'command'] as const;
const ACTIONS = [1, 2];
const BRIEFLY = { wait_seconds: 5 };
/** All that a kill may make a call say. Any other error fails the test. */
const CUT_OFF = /Connection closed|Not connected|EPIPE|daemon died during this call|expired undecided/;

/** Numbers from 0 to below `count`: the same series for the same seed. */
export function dice(seed: string) {
  let rolls = 0;
  return (count: number) => createHash('sha256').update(`${seed}/${rolls++}`).digest().readUInt32BE() % count;
}

/** A parent that keeps mixed work going, and its model. It notes all that Legate has acknowledged. */
export class Workload extends EventEmitter {
  readonly jobs: { kind: string; name: string; id: string }[] = [];
  readonly decisions = new Map<string, string>();
  /** Each command is asked for only once, so each may run only once. */
  private commands = 0;
  private names = 0;
  private legate: Legate;
  private hosts: Promise<Host>[];

  constructor(private readonly seed: string) {
    super();
  }

  /** Asks for the job's first action that has left no mark. */
  readonly model = ({ whole }: ModelRequest): Step => {
    this.emit('step');
    const [name] = /job-\d+[ab]?/.exec(whole);
    const next = ACTIONS.find((action) => !existsSync(this.path(`${name}.${action}`)));
    if (!next) return { say: 'Finished.' };
    return { run: `echo action-${++this.commands} >> ${this.path('ran')}; touch ${this.path(`${name}.${next}`)}` };
  };

  attach(legate: Legate) {
    this.legate = legate;
    this.hosts = [Promise.resolve(legate.host), legate.connect()];
    mkdirSync(this.path(''));
  }

  /** The lines that actions and commands wrote as they ran. */
  ran(): string[] {
    return readFileSync(this.path('ran'), 'utf8').trimEnd().split('\n');
  }

  isDone(name: string): boolean {
    return existsSync(this.path(`${name}.${ACTIONS.at(-1)}`));
  }

  async killHost(index: number) {
    const { pid } = await this.hosts[index];
    process.kill(pid, 'SIGKILL');
    this.hosts[index] = this.legate.connect();
  }

  /** Undefined if a kill cut the call off. */
  async call(lane: number, tool: string, args = {}) {
    const host = await this.hosts[lane % this.hosts.length];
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

  async work(lane: number, isOver: () => boolean) {
    const roll = dice(`${this.seed}/lane ${lane}`);
    for (let turn = lane; turn === lane || !isOver(); turn++) {
      const kind = KINDS[turn % KINDS.length];
      const name = `job-${String(++this.names).padStart(4, '0')}`;
      const reply = await this.call(lane, ...this.submission(kind, name));
      this.emit('step');
      const id = reply?.task_id ?? reply?.session_id;
      if (id) this.jobs.push({ kind, name, id });
      if (id && kind === 'session') await this.finishSession(lane, id, roll);
      // A call that was cut off may have been stored all the same.
      else if (kind !== 'session') {
        const found = id ? [reply] : (await this.insist(lane, 'task_status', { query: name })).tasks;
        if (found.length > 0) await this.finishTask(lane, found.at(-1).task_id, roll);
      }
    }
  }

  /** It decides approvals and does nothing else: the task has to get over every kill by itself. */
  async finishTask(lane: number, task_id: string, roll) {
    for (;;) {
      const task = await this.insist(lane, 'task_status', { task_id, ...BRIEFLY });
      if (END_STATUSES.includes(task.status)) return;
      await this.decide(lane, task, roll);
    }
  }

  private async finishSession(lane: number, session_id: string, roll) {
    for (;;) {
      const session = await this.insist(lane, 'cli_status', { session_id, ...BRIEFLY });
      if (session.status === 'idle') return this.insist(lane, 'cli_stop', { session_id });
      if (session.status !== 'failed') await this.decide(lane, session, roll);
      else if (!['crashed', 'interrupted'].includes(session.error_kind)) throw new Error(session.error);
      else await this.call(lane, 'cli_respond', { session_id, message: 'Go on.', wait_seconds: 0 });
    }
  }

  private async decide(lane: number, { pending_approvals }, roll) {
    for (const { approval_id } of pending_approvals) {
      const decision = roll(6) === 0 ? 'reject' : 'allow_once';
      const reply = await this.call(lane, 'cli_approve', { approval_id, decision, wait_seconds: 0 });
      if (reply && !reply.notice) this.decisions.set(approval_id, decision);
      this.emit('step');
    }
  }

  private submission(kind: (typeof KINDS)[number], name: string): [string, object] {
    const cwd = this.path(name);
    mkdirSync(cwd);
    const goal = (prompt: string) => ({ prompt, verify: `test -f ${this.path(`${prompt}.2`)}` });
    const held = { permission_mode: 'safe', max_retries: 10, max_rounds: 10 };
    switch (kind) {
      case 'session':
        return ['cli_delegate', { prompt: name, cwd, wait_seconds: 0 }];
      case 'gated':
        return ['task', { ...goal(name), ...held, cwd, reviewer: 'parent' }];
      case 'reviewed':
        return ['task', { ...goal(name), ...held, worktree: true }];
      case 'chain':
        return [
          'task_flow',
          {
            route: 'chain',
            prompt: name,
            steps: [goal(`${name}a`), goal(`${name}b`)],
            ...held,
            cwd,
            reviewer: 'parent',
          },
        ];
      case 'command':
        return [
          'task_command',
          { command: `echo ${name} >> ${this.path('ran')} && sleep 0.5 && touch ${this.path(`${name}.2`)}`, cwd },
        ];
    }
  }

  private path(name: string): string {
    return join(this.legate.scratch.root, 'marks', name);
  }
}
