import { messageOf } from '../core/errors.ts';
import { workspaceOf } from '../sessions/worktrees.ts';
import { recordedObjects } from '../workspace/kept-snapshots.ts';
import { type Leftovers, reclaim } from '../workspace/reclaim.ts';
import { commonDirOf } from '../workspace/repository.ts';
import type { Services } from './services.ts';

/** Gathers what expired snapshots left, so that each repository's history is walked once however many tasks expire. */
export class Reclaimer {
  private readonly byRepository = new Map<string, Leftovers>();

  /** `endedAt` stands in for the time of the last write, which older versions did not record. */
  add(found: Leftovers[], endedAt: number): void {
    for (const { repo, ids, time } of found) {
      const key = commonDirOf(repo.root);
      const all = this.byRepository.get(key) ?? { repo, ids: [], time: 0 };
      all.ids.push(...ids);
      this.byRepository.set(key, { ...all, time: Math.max(all.time, time, endedAt) });
    }
  }

  async free(minBytes: number, services: Pick<Services, 'home' | 'store'>) {
    const inUse = () =>
      (['running', 'blocked'] as const)
        .flatMap((status) => services.store.tasks.withStatus(status))
        .flatMap(({ id, cwd }) => recordedObjects(workspaceOf(id, cwd, {}, services).stateDir).ids);
    const freed = { bytes: 0, problems: [] as string[] };
    for (const leftovers of this.byRepository.values()) {
      try {
        freed.bytes += await reclaim(leftovers, { inUse, minBytes });
      } catch (error) {
        freed.problems.push(`${leftovers.repo.root}: ${messageOf(error)}`);
      }
    }
    return freed;
  }
}
