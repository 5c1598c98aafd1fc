import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { LIMITS } from '../../core/limits.ts';
import type { SessionRow, Stats, TaskRow } from '../../http/replies.ts';
import { get } from '../api.ts';
import { type Live, useLive } from '../live.ts';
import { currentPage } from '../navigation.ts';
import { Select, Tabs } from '../parts/controls.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { SessionRows, TaskRows } from './rows.tsx';

const STATUSES = {
  tasks: {
    running: 'Running',
    pending: 'Waiting',
    success: 'Completed',
    failed: 'Failed',
    timeout: 'Timed out',
    cancelled: 'Cancelled',
  },
  sessions: { running: 'Running', awaiting_approval: 'Needs you', idle: 'Idle', failed: 'Failed', closed: 'Closed' },
};

const SORTINGS = {
  Newest: (row: Row) => -Date.parse(row.createdAt),
  Oldest: (row: Row) => Date.parse(row.createdAt),
  Costliest: (row: Row) => -(row.costUsd ?? 0),
  Longest: (row: Row) => ('elapsedMs' in row ? -(row.elapsedMs ?? 0) : 0),
};

type Row = TaskRow | SessionRow;
type Sorting = keyof typeof SORTINGS;

interface Filter {
  q: string;
  status: string;
  sorting: Sorting;
  limit: number;
}

const UNFILTERED: Filter = { q: '', status: '', sorting: 'Newest', limit: LIMITS.httpRows };

export function WorkList({ stats, onCompose }: { stats?: Stats; onCompose(): void }) {
  const [kind, setKind] = useState<keyof typeof STATUSES>(currentPage.get().view === 'sessions' ? 'sessions' : 'tasks');
  const [filter, setFilter] = useState(UNFILTERED);
  const change = (part: Partial<Filter>) => setFilter({ ...filter, ...part });
  const counted = ([status, text]: [string, string]): [string, string] => [
    status,
    kind === 'tasks' && stats ? `${text} (${stats.byStatus[status]})` : text,
  ];
  const sortings: Sorting[] =
    kind === 'tasks' ? ['Newest', 'Oldest', 'Costliest', 'Longest'] : ['Newest', 'Oldest', 'Costliest'];
  const onMore = () => change({ limit: Math.min(2 * filter.limit, LIMITS.maxListRows) });
  return (
    <section class="list" aria-label="Tasks and sessions">
      <div class="toolbar">
        <Tabs<typeof kind>
          label="Kind"
          options={[
            ['tasks', 'Tasks'],
            ['sessions', 'Sessions'],
          ]}
          value={kind}
          onChange={(chosen) => {
            setKind(chosen);
            setFilter(UNFILTERED);
          }}
        />
        <input
          type="search"
          aria-label="Search"
          placeholder="Search"
          aria-keyshortcuts="/"
          value={filter.q}
          onInput={({ currentTarget }) => change({ q: currentTarget.value })}
        />
        <Select
          label="Status"
          options={[['', 'Any status'], ...Object.entries(STATUSES[kind]).map(counted)]}
          value={filter.status}
          onChange={(status) => change({ status })}
        />
        <Select
          label="Order"
          options={sortings.map((sorting) => [sorting, sorting])}
          value={filter.sorting}
          onChange={(sorting) => change({ sorting })}
        />
      </div>
      {kind === 'tasks' ? <Tasks {...{ filter, onMore, onCompose }} /> : <Sessions {...{ filter, onMore }} />}
    </section>
  );
}

interface ListProps {
  filter: Filter;
  onMore(): void;
}

function Tasks({ filter, onMore, onCompose }: ListProps & { onCompose(): void }) {
  const { q, status, limit } = filter;
  const [, tag] = /^#(\S+)$/.exec(q.trim()) ?? [];
  const query = { q: tag ? '' : q, tag, status, limit, outputs: 'true' };
  const live = useLive(JSON.stringify(query), () => get<TaskRow[]>('/api/tasks', query));
  const oldestFirst = live.data?.toReversed() ?? [];
  const ids = new Set(oldestFirst.map(({ id }) => id));
  // A step is shown under its flow, unless the filter has left the flow out.
  const matches = ({ flowId }: TaskRow) => !flowId || !ids.has(flowId);
  return (
    <Listed {...{ live, filter, onMore, matches }} show={(tasks) => <TaskRows tasks={tasks} steps={oldestFirst} />}>
      <Empty title="No tasks yet">
        <p>
          Hand a goal to an agent here, from your MCP host, or with <code>legate run</code>.
        </p>
        <button type="button" onClick={onCompose}>
          Write the first one
        </button>
      </Empty>
    </Listed>
  );
}

function Sessions({ filter, onMore }: ListProps) {
  const { q, status, limit } = filter;
  const live = useLive(String(limit), () => get<SessionRow[]>('/api/sessions', { standalone: 'true', limit }));
  const matches = ({ state, title, agent, cwd }: SessionRow) =>
    (status || state) === state && `${title} ${agent} ${cwd}`.toLowerCase().includes(q.trim().toLowerCase());
  return (
    <Listed {...{ live, filter, onMore, matches }} show={(sessions) => <SessionRows sessions={sessions} />}>
      <Empty title="No sessions yet">
        <p>
          A session starts when your agent calls <code>cli_delegate</code>.
        </p>
      </Empty>
    </Listed>
  );
}

interface ListedProps<Each> extends ListProps {
  live: Live<Each[]>;
  matches?(row: Each): boolean;
  show(rows: Each[]): ComponentChildren;
  /** For when there are none at all. */
  children: ComponentChildren;
}

function Listed<Each extends Row>({ live, filter, onMore, matches = () => true, show, children }: ListedProps<Each>) {
  const rank = SORTINGS[filter.sorting];
  const none =
    filter.q || filter.status ? (
      <Empty title="Nothing matches">
        <p>Try fewer words, or any status.</p>
      </Empty>
    ) : (
      children
    );
  return (
    <Loaded live={live}>
      {(loaded) => {
        const rows = loaded.filter(matches).sort((a, b) => rank(a) - rank(b));
        return (
          <>
            {rows.length > 0 ? show(rows) : none}
            {loaded.length >= filter.limit && (
              <p class="more">
                Of the newest {loaded.length}.
                {filter.limit < LIMITS.maxListRows && (
                  <button type="button" onClick={onMore}>
                    Load more
                  </button>
                )}
              </p>
            )}
          </>
        );
      }}
    </Loaded>
  );
}
