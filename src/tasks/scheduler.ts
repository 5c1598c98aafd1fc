import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import type { LoggedEvent } from '../core/event.ts';
import { FailureError, failureOf } from '../core/failure.ts';
import { lockedKeys } from '../core/locks.ts';
import { ObservedMap } from '../core/observed-map.ts';
import type { Task } from '../core/task.ts';
import { hasEnded, statusAfter } from '../core/task-status.ts';
import { Countdown } from '../system/countdown.ts';
import { nextToStart, whyNotStart } from './admission.ts';
import type { Lifecycle } from './lifecycle.ts';
import { PausedWork } from './paused-work.ts';
import { Pauses } from './pauses.ts';
import type { Outcome } from './run.ts';
import { CANCELLED, Run, SHUTTING_DOWN } from './run.ts';
import type { RunRules, Settlement, Surroundings } from './settlement.ts';
import { requeued } from './settlement.ts';
import { type Slot, Slots } from './slots.ts';

interface Running {
  controller: AbortController;
  lockKey?: string;
  freesLockWhileBlocked?: boolean;
  isLockFree?: boolean;
  clock?: Countdown;
  done?: Promise<void>;
}

/** The one scheduler: it starts whichever queued task may run, and settles it when its runner returns. */
export class Scheduler {
  readonly slots: Slots;
  readonly pauses: Pauses;
  readonly environments = new ObservedMap<Environment>();
  private readonly pausedWork: PausedWork;
  private readonly running = new Map<string, Running>();
  private fallbackEnv?: Environment;
  private isDue = false;
  private isStopping = false;

  constructor(
    private readonly services: Omit<Surroundings, 'env'> & { lifecycle: Lifecycle },
    private readonly rulesOf: (task: Task) => RunRules,
    private readonly runner: (run: Run) => Promise<Outcome>,
  ) {
    this.slots = new Slots(
      () => this.size(),
      (restarts, recover) =>
        this.after(services.config.orDefault().limits.retry_backoff_seconds * 2 ** restarts, recover),
    );
    this.pausedWork = new PausedWork(services, rulesOf, (id) => this.environmentOf(id));
    this.pauses = new Pauses(services.store, (changed) => {
      this.pausedWork.reviewAfter(changed);
      this.kick();
    });
    services.store.events.subscribe((event) => this.follow(event));
    services.ledger.onOverrun(({ level, id }, failure) => {
      const spends = (task: Task) => rulesOf(task).spends(task);
      const ids =
        level === 'pool' ? [...this.running.keys()].filter((id) => spends(services.store.tasks.get(id))) : [id];
      for (const id of ids) void this.stop(id, new FailureError(failure));
    });
  }

  get isIdle(): boolean {
    return this.running.size === 0;
  }

  size(): number {
    const { min_workers, max_workers } = this.services.config.orDefault();
    return Math.min(Math.max(this.services.store.settings.get('poolSize') ?? max_workers, min_workers), max_workers);
  }

  /** Environments live in memory only. */
  setEnvironment(id: string, env: Environment): void {
    this.environments.set(id, env);
  }

  environmentOf(id: string): Environment | undefined {
    return this.environments.get(id) ?? this.fallbackEnv;
  }

  /** A stored task whose own environment is lost runs with that of the caller that came first. */
  adopt(env: Environment): void {
    this.fallbackEnv ??= env;
    this.kick();
  }

  /** At start-up nothing is running, whatever was stored, unless its kind outlives a daemon. */
  recover(): void {
    const { store } = this.services;
    this.pauses.recover();
    store.commit(() => {
      for (const task of [...store.tasks.withStatus('running'), ...store.tasks.withStatus('blocked')]) {
        const settlement = this.rulesOf(task).recover(task);
        if (settlement === 'still_running') continue;
        const text = 'The daemon died. The task goes on from where it stood.';
        if (settlement.status === 'queued') store.events.append({ taskId: task.id }, { type: 'note', text });
        this.settle(task, settlement);
      }
    });
    for (const task of store.tasks.withStatus('running')) this.rejoin(task);
  }

  /** Aborts the task's run, if it has one, and resolves once it is settled. */
  async stop(id: string, reason: Error): Promise<void> {
    const running = this.running.get(id);
    if (!running) return;
    if (reason === CANCELLED) this.services.store.tasks.advance(id, { isCancelled: true });
    running.controller.abort(reason);
    await running.done;
  }

  async stopAll(): Promise<void> {
    this.isStopping = true;
    await Promise.all([...this.running.keys()].map((id) => this.stop(id, SHUTTING_DOWN)));
    this.pauses.stop();
  }

  /** Looks for work soon, once for any number of calls. */
  kick(): void {
    if (this.isDue) return;
    this.isDue = true;
    setImmediate(() => {
      this.isDue = false;
      if (!this.isStopping && this.fallbackEnv && this.services.config.isUsable()) this.dispatch(this.fallbackEnv);
    });
  }

  private dispatch(fallbackEnv: Environment): void {
    this.pausedWork.reviewAfterConfig();
    for (;;) {
      const next = nextToStart(this, this.takenLocks(), this.services);
      if (!next) return;
      this.start(next.task, next.slot, this.environments.get(next.task.id) ?? fallbackEnv);
    }
  }

  private start(task: Task, slot: Slot | undefined, env: Environment): void {
    const { store, lifecycle } = this.services;
    const { id, timeoutSeconds } = task;
    const rules = this.rulesOf(task);
    const error = whyNotStart(task, rules, this.services);
    if (error) {
      lifecycle.move(id, statusAfter(error), { error });
      return;
    }
    const controller = new AbortController();
    const message = `The task ran past its limit of ${timeoutSeconds} s. Retry it, or start it with a higher timeout_seconds.`;
    const timeOut = () => controller.abort(new FailureError({ kind: 'timed_out', message }));
    const running: Running = {
      controller,
      lockKey: task.lockKey,
      freesLockWhileBlocked: rules.freesLockWhileBlocked,
      clock: timeoutSeconds && !rules.keepsOwnTime ? new Countdown(timeoutSeconds, timeOut) : undefined,
    };
    this.running.set(id, running);
    if (slot) this.slots.take(slot, id);
    store.commit(() => {
      store.tasks.advance(id, { isResuming: undefined });
      lifecycle.move(id, 'running', { slot: slot?.name, error: undefined });
    });
    running.done = this.execute(new Run(id, task.spec, env, controller.signal, store, lifecycle), running, slot);
  }

  /** The same execution goes on. What still runs has its environment and keeps its own time. */
  private rejoin({ id, spec }: Task): void {
    const { store, lifecycle } = this.services;
    const running: Running = { controller: new AbortController() };
    this.running.set(id, running);
    running.done = this.execute(new Run(id, spec, {}, running.controller.signal, store, lifecycle), running, undefined);
  }

  private async execute(run: Run, running: Running, slot: Slot | undefined): Promise<void> {
    let settlement: Settlement;
    let isBroken = false;
    if (run.task.progress.isCancelled) running.controller.abort(CANCELLED);
    try {
      settlement = { status: await this.runner(run), patch: {} };
    } catch (error) {
      const cause: unknown = run.signal.aborted ? run.signal.reason : error;
      if (cause === SHUTTING_DOWN && this.rulesOf(run.task).recover(run.task) === 'still_running') return;
      // A refusal, such as git's, is this task's trouble and not the slot's.
      isBroken = !run.signal.aborted && !(cause instanceof LegateError) && failureOf(cause).kind === 'internal';
      settlement = this.settlementFor(run, cause);
    }
    running.clock?.pause();
    this.running.delete(run.id);
    const isUnfinished = settlement.status === 'queued' && !run.task.progress.landing;
    if (slot) this.slots.release(slot, isBroken ? 'broke' : isUnfinished ? 'unfinished' : 'done');
    this.settle(run.task, settlement);
  }

  private settlementFor({ task, env }: Run, cause: unknown): Settlement {
    if (cause === CANCELLED) return { status: 'cancelled', patch: {} };
    if (cause === SHUTTING_DOWN) return requeued(task);
    const { limits } = this.services.config.orDefault();
    return this.rulesOf(task).settleFailure(task, failureOf(cause), limits, { ...this.services, env });
  }

  private settle(task: Task, { status, patch, pause }: Settlement): void {
    if (pause) this.pauses.add(pause);
    this.services.lifecycle.move(task.id, status, patch);
  }

  private follow(event: LoggedEvent): void {
    if (event.type !== 'task_state' || !event.taskId) return;
    const running = this.running.get(event.taskId);
    const clock = running?.clock;
    if (running?.freesLockWhileBlocked) {
      running.isLockFree = event.status === 'blocked';
      this.kick();
    }
    // Time spent waiting for a person is not the task's working time.
    if (event.status === 'running') clock?.run();
    else clock?.pause();
    if (hasEnded(event.status)) {
      this.environments.delete(event.taskId);
      this.pauses.lift(({ taskId }) => taskId === event.taskId);
    }
    if (event.status !== 'running' && event.status !== 'blocked') this.kick();
  }

  private takenLocks(): string[] {
    return [
      ...lockedKeys('checkout'),
      ...[...this.running.values()].flatMap(({ lockKey, isLockFree }) => (!isLockFree && lockKey) || []),
    ];
  }

  private after(seconds: number, action: () => void): NodeJS.Timeout {
    return setTimeout(() => {
      action();
      this.kick();
    }, seconds * 1000).unref();
  }
}
