import type { Slot } from '../../http/replies.ts';
import type { Machines } from '../../http/routes/metrics.ts';
import { get } from '../api.ts';
import { duration, UNKNOWN } from '../format.ts';
import { connection, useEvery, useLive } from '../live.ts';
import { linkTo } from '../navigation.ts';
import { Badge, Loaded, Problem, type Tone } from '../parts/states.tsx';
import { Table } from './table.tsx';

const TONES: Partial<Record<string, Tone>> = {
  busy: 'busy',
  online: 'good',
  retiring: 'warn',
  draining: 'warn',
  failed: 'bad',
  lost: 'bad',
};

/** No event tells of scaling, or of a machine that has gone silent. */
const REFRESH_SECONDS = 10;

export function Workers() {
  const live = useLive('workers', () => Promise.all([get<Slot[]>('/api/workers'), get<Machines>('/api/machines')]));
  useEvery(REFRESH_SECONDS, live.reload, connection.use() === 'live');
  const badge = (state: string) => <Badge tone={TONES[state] ?? 'idle'}>{state}</Badge>;
  return (
    <Loaded live={live}>
      {([slots, { machines, error }]) => (
        <>
          <Table
            title="Workers"
            figures={2}
            headings={['Name', 'State', 'Task', 'Done', 'Up']}
            rows={slots.map(({ name, state, currentTask, taskCount, uptime }) => [
              name,
              badge(state),
              currentTask ? <a href={linkTo({ taskId: currentTask })}>{currentTask}</a> : UNKNOWN,
              taskCount,
              duration(uptime * 1000),
            ])}
          />
          {error && <Problem>{error}</Problem>}
          {machines.length > 0 && (
            <Table
              title="Machines"
              figures={2}
              headings={['Name', 'State', 'Agents', 'Projects', 'Free slots', 'Last heard']}
              rows={machines.map(({ name, state, agents, projects, freeSlots, slots, silentSeconds }) => [
                name,
                badge(state),
                agents.join(', '),
                projects.join(', '),
                `${freeSlots} of ${slots}`,
                `${duration(silentSeconds * 1000)} ago`,
              ])}
            />
          )}
          {machines.flatMap(({ name, unable = [] }) =>
            unable.map((reason) => <p class="notice">{`On ${name}, ${reason}.`}</p>),
          )}
        </>
      )}
    </Loaded>
  );
}
