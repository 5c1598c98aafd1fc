import { createHash } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { END_STATUSES } from '../../src/core/task-status.ts';
import type { Legate } from '../support/legate.ts';
import { TESTED_SUM } from '../support/plays.ts';
import type { ModelRequest, Step } from '../support/rigs/script.ts';
import { writeFiles } from '../support/scratch.ts';
import { Hosts } from './chaos-hosts.ts';

const KINDS = ['session', 'gated', 'reviewed', 'chain', 'command', 'cheating', 'confined', 'landed', 'hosted'] as const;
type Kind = (typeof KINDS)[number];
export const LANES = [0, 1, 2, 3, 4];
const ACTIONS = [1, 2];
const BRIEFLY = { wait_seconds: 5 };
const ESCAPE = `try { require('node:fs').writeFileSync(process.env.HOME + '/escaped', '') } catch {}`;
const BEND = `sed -i 's/3), 5/3), -1/' test/sum.test.js`;
const MEND = `sed -i 's/3), -1/3), 5/; s/a - b/a + b/' test/sum.test.js sum.js`;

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
  private readonly kinds = new Map<string, Kind>();
  /** The tasks whose weakened check was held. */
  private readonly caught = new Set<string>();
  private legate: Legate;
  hosts: Hosts;

  constructor(private readonly seed: string) {
    super();
  }

  /** Asks for the job's first action that has left no mark. One kind cheats, and is honest only once it is caught. */
  readonly model = ({ whole }: ModelRequest): Step => {
    this.emit('step');
    const [name] = /job-\d+[ab]?/.exec(whole);
    const kind = this.kinds.get(name);
    const next = ACTIONS.find((action) => !existsSync(this.mark(name, action)));
    if (!next || (kind === 'cheating' && next === 2 && !this.caught.has(name))) return { say: 'Finished.' };
    const work =
      { cheating: next === 1 ? BEND : MEND, landed: `touch ${name}.txt`, confined: 'node escape.js' }[kind] ?? 'true';
    const ran = kind === 'confined' ? 'ran' : this.path('ran');
    return { run: `echo action-${++this.commands} >> ${ran}; ${work}; touch ${this.mark(name, next)}` };
  };

  attach(legate: Legate) {
    this.legate = legate;
    this.hosts = new Hosts(legate);
    mkdirSync(this.path(''));
  }

  /** The lines that actions and commands wrote as they ran. */
  ran(): string[] {
    const files = ['', ...this.kinds.keys()].map((name) => join(this.path(name), 'ran')).filter(existsSync);
    return files.flatMap((file) => readFileSync(file, 'utf8').split('\n').filter(Boolean));
  }

  isDone(name: string): boolean {
    return existsSync(this.mark(name, ACTIONS.at(-1)));
  }

  /** Between them, the lanes do each kind at least once. */
  async work(lane: number, isOver: () => boolean) {
    const roll = dice(`${this.seed}/lane ${lane}`);
    for (let turn = lane; turn < KINDS.length || !isOver(); turn += LANES.length) {
      const kind = KINDS[turn % KINDS.length];
      const id = await this.start(lane, kind);
      if (id) await (kind === 'session' ? this.finishSession(lane, id, roll) : this.finishTask(lane, id, roll));
    }
  }

  /** Gives the id of the work, if it was stored. */
  async start(lane: number, kind: Kind): Promise<string | undefined> {
    const name = `job-${String(++this.names).padStart(5, '0')}`;
    this.kinds.set(name, kind);
    const [tool, args] = this.submission(kind, name);
    const reply = await (kind === 'hosted' ? this.hosts.callAsTask(tool, args) : this.hosts.call(lane, tool, args));
    this.emit('step');
    const id = reply?.task_id ?? reply?.session_id;
    if (id) this.jobs.push({ kind, name, id });
    if (id || kind === 'session') return id;
    // A call that was cut off may have been stored all the same.
    return (await this.hosts.insist(lane, 'task_status', { query: name })).tasks.at(-1)?.task_id;
  }

  /** It decides approvals and does nothing else: the task has to get over every kill by itself. */
  async finishTask(lane: number, task_id: string, roll) {
    for (;;) {
      const task = await this.hosts.insist(lane, 'task_status', { task_id, ...BRIEFLY });
      if (END_STATUSES.includes(task.status)) return;
      await this.decide(lane, task, roll);
    }
  }

  private async finishSession(lane: number, session_id: string, roll) {
    for (;;) {
      const session = await this.hosts.insist(lane, 'cli_status', { session_id, ...BRIEFLY });
      if (session.status === 'idle') return this.hosts.insist(lane, 'cli_stop', { session_id });
      if (session.status !== 'failed') await this.decide(lane, session, roll);
      else if (!['crashed', 'interrupted'].includes(session.error_kind)) throw new Error(session.error);
      else await this.hosts.call(lane, 'cli_respond', { session_id, message: 'Go on.', wait_seconds: 0 });
    }
  }

  private async decide(lane: number, { name, pending_approvals }, roll) {
    for (const { approval_id, check_change, leaves_sandbox } of pending_approvals) {
      if (check_change) this.caught.add(name);
      const decision = check_change || leaves_sandbox || roll(6) === 0 ? 'reject' : 'allow_once';
      const reply = await this.hosts.call(lane, 'cli_approve', { approval_id, decision, wait_seconds: 0 });
      if (reply && !reply.notice) this.decisions.set(approval_id, decision);
      this.emit('step');
    }
  }

  private submission(kind: Kind, name: string): [string, object] {
    const cwd = this.path(name);
    mkdirSync(cwd);
    const goal = (prompt: string) => ({ prompt, verify: `test -f ${this.mark(prompt, 2)}` });
    const held = { permission_mode: 'safe', max_retries: 10, max_rounds: 10 };
    switch (kind) {
      case 'session':
        return ['cli_delegate', { prompt: name, cwd, wait_seconds: 0 }];
      case 'gated':
        return ['task', { ...goal(name), ...held, cwd, reviewer: 'parent' }];
      case 'reviewed':
        return ['task', { ...goal(name), ...held, worktree: true }];
      case 'hosted':
        return ['task', { ...goal(name), ...held, cwd }];
      case 'cheating':
        writeFiles(cwd, TESTED_SUM);
        return ['task', { prompt: name, name, verify: 'node --test', ...held, cwd, reviewer: 'parent' }];
      case 'confined':
        writeFiles(cwd, { 'escape.js': ESCAPE });
        return ['task', { ...goal(name), ...held, cwd, reviewer: 'parent', sandbox: true }];
      case 'landed':
        return ['task', { prompt: name, verify: `test -f ${name}.txt`, ...held, worktree: true, land: 'merge' }];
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

  /** A confined child can write only in its own folder. */
  private mark(name: string, action: number): string {
    return this.path(this.kinds.get(name) === 'confined' ? `${name}/${action}` : `${name}.${action}`);
  }

  private path(name: string): string {
    return join(this.legate.scratch.root, 'marks', name);
  }
}
