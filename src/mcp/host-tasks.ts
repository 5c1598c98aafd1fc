import { type CallToolResult, ErrorCode, McpError, type Result } from '@modelcontextprotocol/sdk/types.js';
import type { Client } from '../client/client.ts';
import { refusalOf } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import { hasEnded } from '../core/task-status.ts';
import { oneLine } from '../core/text.ts';
import { type Form, inputRequestsFor, type UserAsker } from './ask-user.ts';
import { formatTicket, parseTicket, type Ticket } from './host-task-id.ts';
import { type Peer, toolResult } from './protocol.ts';
import { follow, isNewlyPaused, isSession, isUnderWay, look, type Reply, type Wait, workIn } from './waits.ts';

export const CARRY_ON =
  'Carry on with other work, or end your turn. You are notified when it ends or needs you, so do not poll.';

type State =
  | { status: 'working' }
  | { status: 'input_required'; form: Form }
  | { status: 'completed'; result: CallToolResult }
  | { status: 'cancelled' };

interface HostTask extends Ticket {
  id: string;
  state: State;
  updatedAt: number;
  /** What the call that made it did. It goes into the result. */
  notice?: string;
  /** On the monotonic clock. */
  polledAt: number;
  /** Set while the daemon holds a wait for it. Until that ends, a poll costs the daemon nothing. */
  following?: AbortController;
  /** A reply that told of a pause, which a second look would not. */
  news?: Reply;
}

/** MCP's Tasks extension. An MCP task is a wait that the host keeps up by itself, with no turn of its model. */
export class HostTasks {
  private readonly tasks = new Map<string, HostTask>();
  private lastCreatedAt = 0;

  constructor(
    private readonly client: Client,
    private readonly asker: UserAsker,
  ) {}

  /** True if the host already polls for all of this work. A second MCP task would notify the parent twice. */
  covers(ids: string[]): boolean {
    const since = performance.now() - LIMITS.hostAbsentSeconds * 1000;
    const open = [...this.tasks.values()].filter((task) => !isSettled(task) && task.polledAt > since);
    return ids.every((id) => open.some(({ wait }) => !wait.until && wait.ids.includes(id)));
  }

  create(wait: Wait, ownsWork: boolean, notice: string | undefined): Result {
    this.lastCreatedAt = Math.max(Date.now(), this.lastCreatedAt + 1);
    const task = this.add({ wait, ownsWork, createdAt: this.lastCreatedAt });
    task.notice = notice;
    return { resultType: 'task', ...viewOf(task), statusMessage: CARRY_ON };
  }

  async get(id: string, peer: Peer): Promise<Result> {
    const task = await this.find(id);
    task.polledAt = performance.now();
    if (!isSettled(task) && !task.following) await this.refresh(task, peer);
    return viewOf(task);
  }

  async update(id: string, answers: Record<string, unknown>, peer: Peer): Promise<Result> {
    const task = await this.find(id);
    // The form may be from before a restart.
    if (!isSettled(task) && !task.following) await this.refresh(task, peer);
    const { state } = task;
    if (state.status === 'input_required' && Object.hasOwn(answers, state.form.approvalId))
      await this.asker.take(state.form.approvalId, answers[state.form.approvalId]);
    return {};
  }

  async cancel(id: string): Promise<Result> {
    const task = await this.find(id);
    if (isSettled(task)) return {};
    try {
      if (task.ownsWork) await this.stopWork(task.wait.ids[0]);
    } catch (error) {
      // The work ended first, and the next poll gives its result.
      if (refusalOf(error).code === 'wrong_state') return {};
      throw error;
    }
    move(task, { status: 'cancelled' });
    task.following?.abort();
    return {};
  }

  private async stopWork(id: string): Promise<void> {
    if (isSession(id)) return void (await this.client.call('cli_stop', { session_id: id, action: 'interrupt' }));
    const cancel = () => this.client.call('task_control', { task_id: id, action: 'cancel' });
    // A chain lets its running step finish, unless it is cancelled twice.
    if (!hasEnded((await cancel()).status)) await cancel();
  }

  /** The result is read when the host asks for it, so it is never one that has gone stale meanwhile. */
  private async refresh(task: HostTask, peer: Peer): Promise<void> {
    const { wait } = task;
    const reply = task.news ?? (await look(wait, 0, this.client));
    task.news = undefined;
    if (isUnderWay(reply, wait)) return this.keepWorking(task);
    const form = peer.showsForms ? await this.asker.formFor(reply, wait) : undefined;
    move(
      task,
      form
        ? { status: 'input_required', form }
        : { status: 'completed', result: toolResult({ ...reply, notice: task.notice }) },
    );
  }

  private keepWorking(task: HostTask): void {
    move(task, { status: 'working' });
    if (task.following || isSettled(task)) return;
    task.following = new AbortController();
    // However the wait ends, the next poll looks for itself. That also starts a daemon that has gone.
    void follow(task.wait, this.client, task.following.signal)
      .then(newsIn, () => undefined)
      .then((news) => Object.assign(task, { news, following: undefined }));
  }

  private async find(id: string): Promise<HostTask> {
    const known = this.tasks.get(id);
    if (known) return known;
    const ticket = parseTicket(id);
    const reply = ticket && (await this.lookIfThere(ticket.wait));
    if (!ticket || !reply) throw new McpError(ErrorCode.InvalidParams, `There is no task "${oneLine(id, 60)}".`);
    const task = this.tasks.get(id) ?? this.add(ticket, id);
    task.news ??= newsIn(reply);
    return task;
  }

  private async lookIfThere(wait: Wait): Promise<Reply | undefined> {
    try {
      return await look(wait, 0, this.client);
    } catch (error) {
      if (['not_found', 'invalid', 'forbidden'].includes(refusalOf(error).code)) return undefined;
      throw error;
    }
  }

  private add(ticket: Ticket, id = formatTicket(ticket)): HostTask {
    const settled = [...this.tasks.values()].filter(isSettled);
    for (const old of settled.slice(0, -LIMITS.keptHostTasks)) this.tasks.delete(old.id);
    const times = { updatedAt: ticket.createdAt, polledAt: performance.now() };
    const task: HostTask = { ...ticket, ...times, id, state: { status: 'working' } };
    this.tasks.set(id, task);
    return task;
  }
}

function newsIn(reply: Reply): Reply | undefined {
  return workIn(reply).some(isNewlyPaused) ? reply : undefined;
}

function isSettled({ state }: HostTask): boolean {
  return state.status === 'completed' || state.status === 'cancelled';
}

function move(task: HostTask, state: State): void {
  if (isSettled(task)) return;
  if (state.status !== task.state.status) task.updatedAt = Math.max(Date.now(), task.updatedAt);
  task.state = state;
}

function viewOf({ id, state, createdAt, updatedAt }: HostTask): Result {
  return {
    taskId: id,
    status: state.status,
    createdAt: new Date(createdAt).toISOString(),
    lastUpdatedAt: new Date(updatedAt).toISOString(),
    ttlMs: null,
    pollIntervalMs: LIMITS.hostPollSeconds * 1000,
    ...('form' in state && { inputRequests: inputRequestsFor(state.form) }),
    ...('result' in state && { result: { resultType: 'complete', ...state.result } }),
  };
}
