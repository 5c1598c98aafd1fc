import { choiceOf, labelOf } from '../core/agent-choice.ts';
import { LIMITS } from '../core/limits.ts';
import { type Pause, pauseOn } from '../core/pause.ts';
import type { Task } from '../core/task.ts';
import { type TaskReader, tasksBelow } from '../store/steps.ts';
import type { Store } from '../store/store.ts';

/** What queued work waits out. Pauses are stored, since a weekly limit outlasts a daemon. */
export class Pauses {
  private readonly timers = new Map<string, NodeJS.Timeout>();

  constructor(
    private readonly store: Store,
    private readonly onChange: (changed: Pause[]) => void,
  ) {}

  list(): Pause[] {
    return this.store.settings.get('pauses');
  }

  recover(): void {
    this.lift(({ until }) => until <= Date.now());
    for (const pause of this.list()) this.liftAfter(pause, pause.until - Date.now());
  }

  /** Of two pauses on the same work, the later end counts. */
  add(pause: Pause): void {
    const others = this.list().filter((other) => keyOf(other) !== keyOf(pause));
    if (this.list().some((other) => keyOf(other) === keyOf(pause) && other.until >= pause.until)) return;
    this.store.settings.set('pauses', [...others, pause]);
    this.liftAfter(pause, pause.until - Date.now());
    this.onChange([pause]);
  }

  lift(isOver: (pause: Pause) => boolean): void {
    const all = this.list();
    const over = all.filter(isOver);
    if (over.length === 0) return;
    for (const key of over.map(keyOf)) {
      clearTimeout(this.timers.get(key));
      this.timers.delete(key);
    }
    const left = all.filter((pause) => !over.includes(pause));
    this.store.settings.set('pauses', left);
    this.onChange(over);
  }

  /** Whoever lifts them by hand has to hear of a limit that is still there. */
  liftAll(): void {
    const { tasks } = this.store;
    this.store.commit(() => {
      for (const { id, progress } of tasks.withStatus('queued'))
        if (progress.toldPause) tasks.advance(id, { toldPause: undefined });
    });
    this.lift(() => true);
  }

  /** They stay stored for the next daemon. */
  stop(): void {
    for (const timer of this.timers.values()) clearTimeout(timer);
  }

  /** In the form in which the queue is searched. */
  obstacles(): { taskIds: string[]; agents: string[] } {
    const all = this.list();
    const own = all.flatMap(({ taskId }) => (taskId && this.store.tasks.find(taskId)) || []);
    return {
      taskIds: own.filter((task) => pauseOf(task, all)).map(({ id }) => id),
      agents: all.flatMap(({ agent, taskId }) => (agent && !taskId ? agent : [])),
    };
  }

  /** A timer stands still while the machine sleeps and a limit does not, so the clock is looked at too. */
  private liftAfter(pause: Pause, ms: number): void {
    const key = keyOf(pause);
    const step = Math.min(ms, LIMITS.pauseLookSeconds * 1000);
    const look = () => {
      const left = Math.min(ms - step, pause.until - Date.now());
      if (left > 0) this.liftAfter(pause, left);
      else this.lift((other) => keyOf(other) === key);
    };
    clearTimeout(this.timers.get(key));
    this.timers.set(key, setTimeout(look, step).unref());
  }
}

/** What holds a task that could otherwise start. */
export function pauseOf(task: Task, pauses: Pause[]): Pause | undefined {
  if (task.status !== 'queued' || task.awaitsDependencies) return undefined;
  const callsModel = task.kind === 'agent' && !task.progress.landing;
  return pauseOn(task.id, callsModel ? labelOf(choiceOf(task)) : undefined, pauses);
}

/** The task, or its steps and repairs, where they wait out trouble. */
export function pausedIn(task: Task, store: Store, reader: TaskReader = store): { task: Task; pause: Pause }[] {
  const hasWorkBelow = task.kind === 'flow' || task.repairIds !== undefined;
  const mayWait = task.status === 'queued' || (hasWorkBelow && task.endedAt === undefined);
  const pauses = mayWait ? store.settings.get('pauses') : [];
  if (pauses.length === 0) return [];
  return [task, ...tasksBelow(task, reader)].flatMap((each) => {
    const pause = pauseOf(each, pauses);
    return pause?.reason === undefined ? [] : { task: each, pause };
  });
}

/** The long pauses that no caller has been told of. More of the same trouble is no news. */
export function untoldPausesIn(task: Task, store: Store): { task: Task; pause: Pause }[] {
  return pausedIn(task, store).filter(({ task: { progress, usage }, pause }) => {
    const told = progress.toldPause;
    if (!pause.isLong) return false;
    if (told?.outputTokens !== usage.outputTokens) return true;
    return pause.until - Math.max(told.until, Date.now()) > LIMITS.newsPauseSeconds * 1000;
  });
}

export function markPausesTold(task: Task, store: Store): void {
  for (const { task: each, pause } of untoldPausesIn(task, store))
    store.tasks.advance(each.id, { toldPause: { until: pause.until, outputTokens: each.usage.outputTokens } });
}

function keyOf({ agent, taskId }: Pause): string {
  return JSON.stringify([agent, taskId]);
}
