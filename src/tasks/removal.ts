import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Environment } from '../core/environment.ts';
import { LegateError, refuseIf } from '../core/errors.ts';
import { isInTurn, type Session } from '../core/session.ts';
import type { Task } from '../core/task.ts';
import { hasEnded } from '../core/task-status.ts';
import type { Aged } from '../store/removal.ts';
import { tasksBelow } from '../store/steps.ts';
import type { Store } from '../store/store.ts';
import { expireNow } from './expiry.ts';
import { Reclaimer } from './reclaiming.ts';
import type { Services } from './services.ts';

type RemovalServices = Pick<Services, 'home' | 'store' | 'sessions' | 'commandLines'>;

/** A task or a session, with all that refers to it and means nothing alone: steps, repairs, sessions, children's work. */
interface Family {
  tasks: Task[];
  sessions: Session[];
}

/** Deletes finished work's records, logs and snapshots. Metrics keep its figures. */
export class Remover {
  private readonly reclaimer = new Reclaimer();
  private removed = 0;

  constructor(
    private readonly env: Environment,
    private readonly services: RemovalServices,
  ) {}

  /** All of it or nothing. Throws the reason why it has to stay. */
  async remove(id: string): Promise<void> {
    const { home, store, sessions, commandLines } = this.services;
    const first = removableFamilyOf(id, store);
    for (const session of first.sessions) if (session.state.status === 'idle') await sessions.close(session.id);
    for (const member of [...first.tasks, ...first.sessions])
      await expireNow(member.id, this.env, this.reclaimer, this.services);
    // It may have been retried, or given a dependant, meanwhile.
    const family = removableFamilyOf(id, store);
    store.db.commitUnsynced(() => {
      for (const task of family.tasks) {
        for (const { id: other, dependsOn } of dependantsOutside(task, family, store))
          store.tasks.update(other, { dependsOn: dependsOn.filter((needed) => needed !== task.id) });
        store.removal.deleteTask(task);
      }
      for (const session of family.sessions) store.removal.deleteSession(session.id);
    });
    for (const member of [...family.tasks, ...family.sessions]) {
      commandLines.delete(member.id);
      // Closing a session writes a line, also to a log that had expired.
      rmSync(join(home.logs, member.id), { recursive: true, force: true });
    }
    this.removed++;
  }

  /** Removes what ended before the cutoff, and says how many. What has to stay is looked at again the next time. */
  async removeOlderThan(cutoff: number): Promise<number> {
    const { removal } = this.services.store;
    const walk = async (page: (last?: Aged) => Aged[]) => {
      for (let batch = page(); batch.length > 0; batch = page(batch.at(-1))) {
        for (const { id, at } of batch) {
          if (at < cutoff) await this.remove(id).catch(unlessRefusal);
          await nextTurn();
        }
      }
    };
    await walk((last) => removal.tasksEndedBefore(cutoff, last));
    await walk((last) => removal.sessionsBegunBefore(cutoff, last));
    return this.removed;
  }

  /** Gives the disk back. */
  async finish(minBytes: number): Promise<void> {
    await this.reclaimer.free(minBytes, this.services);
    if (this.removed > 0) await this.services.store.removal.shrink();
  }
}

function removableFamilyOf(id: string, store: Store): Family {
  const root = id.startsWith('s_') ? store.sessions.get(id) : store.tasks.get(id);
  const whole = 'state' in root ? root.taskId : root.flowId;
  refuseIf(whole && `${id} is part of task ${whole}. Remove that.`);
  const family = familyOf(root, store);
  for (const task of family.tasks) refuseIf(taskRefusal(task, family, store));
  for (const { id, state, worktree, disposal } of family.sessions) {
    refuseIf(isInTurn(state) ? `Session ${id} is ${state.status}. Stop it first.` : undefined);
    const isOwn = family.tasks.every((task) => task.worktree?.path !== worktree?.path);
    if (isOwn && !disposal) refuseIf(worktreeRefusal(id, worktree));
  }
  return family;
}

function familyOf(root: Task | Session, store: Store): Family {
  const members = new Map([[root.id, root]]);
  // The map grows as it is walked.
  for (const member of members.values()) {
    const below =
      'state' in member
        ? [...store.tasks.ownedBy(member.id), ...store.sessions.ownedBy(member.id)]
        : [
            ...tasksBelow(member, store),
            ...store.removal.sessionIdsOf(member.id).flatMap((id) => store.sessions.find(id) ?? []),
          ];
    for (const each of below) if (!members.has(each.id)) members.set(each.id, each);
  }
  const all = [...members.values()];
  return {
    tasks: all.flatMap((member) => ('state' in member ? [] : member)),
    sessions: all.flatMap((member) => ('state' in member ? member : [])),
  };
}

function taskRefusal(task: Task, family: Family, store: Store): string | undefined {
  const { id, status, worktree, progress } = task;
  if (!hasEnded(status)) return `Task ${id} is ${status}. Wait for it, or cancel it first.`;
  if (store.removal.hasWebhookDue(id)) return `The webhook of task ${id} is still being sent. Try again in a minute.`;
  // One that is yet to run, or may be retried, would do so without what it depends on.
  const dependant = dependantsOutside(task, family, store).find(({ status }) => status !== 'completed');
  if (dependant) return `Task ${dependant.id} is ${dependant.status} and depends on ${id}. Remove that first.`;
  return progress.disposal ? undefined : worktreeRefusal(id, worktree);
}

function worktreeRefusal(id: string, worktree: { path: string } | undefined): string | undefined {
  if (!worktree || !existsSync(worktree.path)) return undefined;
  return `The worktree of ${id} is not merged (${worktree.path}). Merge or discard it first.`;
}

function dependantsOutside({ id }: Task, family: Family, store: Store): Task[] {
  return store.tasks.dependantsOf(id).filter((dependant) => family.tasks.every((task) => task.id !== dependant.id));
}

function unlessRefusal(error: unknown): void {
  if (!(error instanceof LegateError)) throw error;
}
