import { refuseIf } from '../../core/errors.ts';
import type { LandMode } from '../../core/landing.ts';
import type { Task } from '../../core/task.ts';
import type { Caller } from '../../sessions/caller.ts';
import { landingPatch, landModeOf, landRefusal, requireMayLand } from '../landing/rules.ts';
import type { Services } from '../services.ts';
import { withTaskLock } from './locking.ts';

/** Queues a finished task to land, by default in the way that was last asked for. Gives a sentence on that. */
export function landTask(
  asked: Task,
  { mode: wanted, advice }: { mode?: LandMode; advice?: string },
  caller: Caller,
  services: Pick<Services, 'home' | 'config' | 'store' | 'lifecycle' | 'scheduler'>,
): Promise<string> {
  return withTaskLock(asked, services, (task) => {
    const { store, lifecycle, scheduler } = services;
    const mode = wanted ?? landModeOf(task) ?? 'merge';
    requireMayLand(mode, task.cwd, caller, services);
    refuseIf(landRefusal(task, mode, store));
    const patch = landingPatch(task, mode, advice, store);
    scheduler.setEnvironment(task.id, caller.env);
    // Not `queue`: what it once depended on no longer matters.
    lifecycle.move(task.id, 'queued', patch);
    const branch = patch.progress?.landing?.branch;
    return mode === 'pr' ? `Queued for a pull request into ${branch}.` : `Queued to land on ${branch}.`;
  });
}
