import { formatDuration } from '../../core/duration.ts';
import type { MachineView, PoolView } from '../../operations/contract/pool.ts';
import { type Column, table, wrap } from '../layout.ts';
import { colors } from '../output.ts';

const COLUMNS: Column<MachineView>[] = [
  { title: 'MACHINE', cell: ({ name }) => name, shrinks: true },
  { title: 'STATE', cell: ({ state }) => [state, state === 'lost' ? colors.red : String] },
  { title: 'FREE', cell: ({ free_slots, slots }) => `${free_slots} of ${slots}`, isNumber: true },
  { title: 'SEEN', cell: ({ silent_seconds }) => `${formatDuration(silent_seconds * 1000)} ago`, isNumber: true },
  { title: 'AGENTS', cell: ({ agents }) => agents.join(', '), shrinks: true },
  { title: 'PROJECTS', cell: ({ projects }) => projects.join(', '), shrinks: true },
];

/** Nothing without a cluster. */
export function describeMachines({ machines, cluster_error }: PoolView): string[] {
  if (cluster_error) return wrap(`The machines could not be listed: ${cluster_error}`);
  if (!machines) return [];
  const notes = machines.flatMap(({ name, unable = [] }) => unable.flatMap((reason) => wrap(`On ${name}, ${reason}.`)));
  return machines.length > 0
    ? [...table(COLUMNS, machines), ...notes]
    : ['No machine has joined. Run "legate worker" on one.'];
}
