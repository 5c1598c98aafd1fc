import { useEffect, useState } from 'preact/hooks';
import type { Needs, Stats } from '../http/replies.ts';
import { get } from './api.ts';
import { dollars } from './format.ts';
import { useShortcuts } from './keys.ts';
import { connect, connection, useLive, wakeServer } from './live.ts';
import { MetricsView } from './metrics/metrics.tsx';
import { currentPage } from './navigation.ts';
import { countOf, NeedCards, NeedsYou } from './work/needs.tsx';
import { NewTask } from './work/new-task.tsx';
import { SessionDetail } from './work/session-detail.tsx';
import { TaskDetail } from './work/task-detail.tsx';
import { WorkList } from './work/work-list.tsx';

const CONNECTION_LABELS = { connecting: 'Connecting', live: 'Live', lost: 'Disconnected', stopped: 'Stopped' };

export function Shell({ token }: { token: string }) {
  const { view, id } = currentPage.use();
  const link = connection.use();
  const needs = useLive('needs', () => get<Needs>('/api/needs'));
  const stats = useLive('stats', () => get<Stats>('/api/stats')).data;
  const [isComposing, setComposing] = useState(false);
  const waiting = countOf(needs.data);
  useEffect(() => connect(token), [token]);
  useEffect(() => {
    document.title = waiting > 0 ? `(${waiting}) Legate` : 'Legate';
  }, [waiting]);
  useShortcuts(setComposing);
  const ownNeeds = needs.data && id && <NeedCards needs={needs.data} only={id} />;
  return (
    <>
      <header class="top">
        <a class="brand" href="#/" aria-label="Legate">
          <img src="/icon.svg" alt="" width="22" height="22" />
          <span>Legate</span>
        </a>
        <nav aria-label="Views">
          <a href="#/" aria-current={view !== 'metrics' && 'page'}>
            Work {waiting > 0 && <span class="count">{waiting}</span>}
          </a>
          <a href="#/metrics" aria-current={view === 'metrics' && 'page'}>
            Metrics
          </a>
        </nav>
        <p class="vitals">
          {stats && (
            <>
              <span>
                <b>{stats.activeWorkers}</b> of {stats.activeWorkers + stats.availableWorkers} workers busy
              </span>
              <span>
                <b>{stats.queueSize}</b> queued
              </span>
              <span>
                <b>{dollars(stats.totalCost)}</b>{' '}
                {stats.totalBudgetLimit > 0 ? `of ${dollars(stats.totalBudgetLimit)}` : 'spent'}
              </span>
            </>
          )}
        </p>
        <span class={`link ${link}`} role="status">
          <span>{CONNECTION_LABELS[link]}</span>
        </span>
        <button type="button" class="primary" onClick={() => setComposing(true)} aria-keyshortcuts="n">
          New task
        </button>
      </header>
      {link === 'lost' && (
        <p class="banner" role="alert">
          Disconnected, and trying again. What you see may be out of date; tasks go on without this page.
        </p>
      )}
      {link === 'stopped' && (
        <p class="banner" role="alert">
          The daemon was stopped. Unfinished tasks go on when it starts.
          <button type="button" onClick={wakeServer}>
            Start it
          </button>
        </p>
      )}
      {view === 'metrics' ? (
        <MetricsView />
      ) : (
        <main class={id ? 'work split' : 'work'}>
          <div class="overview">
            <div class="column">
              <NeedsYou live={needs} />
              <WorkList stats={stats} onCompose={() => setComposing(true)} />
            </div>
          </div>
          {id && view === 'tasks' && <TaskDetail key={id} id={id} needs={ownNeeds} />}
          {id && view === 'sessions' && <SessionDetail key={id} id={id} needs={ownNeeds} />}
        </main>
      )}
      {isComposing && <NewTask onClose={() => setComposing(false)} />}
    </>
  );
}
