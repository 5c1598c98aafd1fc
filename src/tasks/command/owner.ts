import type { Store } from '../../store/store.ts';
import { ancestryOf, type ProcessTable } from '../../system/process-table.ts';

/** The session whose child started the command that this process is part of. It has that child's rights, no more. */
export function commandOwnerOf(pid: number, table: ProcessTable, { tasks }: Store): string | undefined {
  const owned = tasks.withStatus('running').filter(({ ownerId, progress }) => ownerId && progress.launch);
  const ancestry = owned.length > 0 ? ancestryOf(pid, table) : [];
  return owned.find(({ progress: { launch } }) => ancestry.some((entry) => entry.group === launch?.keeper.pid))
    ?.ownerId;
}
