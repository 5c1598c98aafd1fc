import { refusalOf } from '../../core/failure.ts';
import { requireTopLevel } from '../../sessions/authority.ts';
import { cutoffFor, prune } from '../../tasks/expiry.ts';
import { Remover } from '../../tasks/removal.ts';
import type { Handlers } from '../call.ts';
import type { OutputOf } from '../contract/index.ts';

export const removalHandlers: Handlers<'prune' | 'remove'> = {
  async prune({ days, dry_run }, { caller, services }) {
    requireTopLevel(caller, 'remove logs');
    const { log_retention_days, record_retention_days } = services.config.current().limits;
    const age = days ?? log_retention_days;
    const pruned = await prune({ days: age, env: caller.env, isDryRun: dry_run }, services);
    if (dry_run || record_retention_days === undefined) return { days: age, dry_run, ...pruned };
    const remover = new Remover(caller.env, services);
    const records = await remover.removeOlderThan(cutoffFor(record_retention_days));
    await remover.finish(0);
    return { days: age, dry_run, ...pruned, records };
  },

  async remove({ ids }, { caller, services }) {
    requireTopLevel(caller, 'remove records');
    const { tasks, sessions } = services.store;
    const remover = new Remover(caller.env, services);
    const result: OutputOf<'remove'> = { removed: [], kept: [] };
    const found = new Set(ids.map((id) => (id.startsWith('s_') ? sessions : tasks).get(id).id));
    const isThere = (id: string) => (tasks.find(id) ?? sessions.find(id)) !== undefined;
    // One may be in another's way, as its dependant, so those that had to stay get another turn.
    for (let left = [...found], before = 0; left.length !== before; left = result.kept.map(({ id }) => id)) {
      [before, result.kept] = [left.length, []];
      for (const id of left) {
        try {
          if (isThere(id)) await remover.remove(id);
          result.removed.push(id);
        } catch (error) {
          result.kept.push({ id, ...refusalOf(error) });
        }
      }
    }
    await remover.finish(0);
    return result;
  },
};
