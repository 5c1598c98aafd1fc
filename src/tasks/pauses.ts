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

/** Tasks in a long pause that no caller has been told of. One that has worked since is told of anew. */
export function untoldPausesIn(task: Task, store: Store): Task[] {
  return pausedIn(task, store).flatMap(({ task: each, pause }) =>
    pause.isLong && each.progress.pauseToldAtTokens !== each.usage.outputTokens ? each : [],
  );
}

export function markPausesTold(task: Task, store: Store): void {
  for (const { id, usage } of untoldPausesIn(task, store))
    store.tasks.advance(id, { pauseToldAtTokens: usage.outputTokens });
}

function keyOf({ agent, taskId }: Pause): string {
  return JSON.stringify([agent, taskId]);
}
