import type { Client } from '../client/client.ts';
import type { LoggedEvent } from '../core/event.ts';
import { LIMITS } from '../core/limits.ts';
import { oneLine } from '../core/text.ts';
import { describeEvent } from '../core/transcript.ts';
import { warn } from './output.ts';

/** Shows each decision and check of the tasks on stderr as it happens, until the returned function is called. */
export function narrate(ids: string[], client: Client): () => void {
  const stopped = new AbortController();
  const follow = async (task_id: string) => {
    for (let after = 0; ; ) {
      const { events } = await client.call(
        'events',
        { task_id, after, wait_seconds: LIMITS.maxWaitSeconds },
        stopped.signal,
      );
      for (const event of events.filter(isNews)) {
        const [line = ''] = (describeEvent(event) ?? '').split('\n');
        warn(`  ${oneLine(`${ids.length > 1 ? `${task_id} ` : ''}${line}`, (process.stderr.columns || 120) - 2)}`);
      }
      after = events.at(-1)?.seq ?? after;
    }
  };
  // Whatever ends the narration also ends the wait, which reports it.
  for (const id of ids) follow(id).catch(() => {});
  return () => stopped.abort();
}

function isNews(event: LoggedEvent): boolean {
  if (event.type === 'approval') return event.state.status === 'decided' && event.kind !== 'read';
  return (
    event.type === 'check' ||
    event.type === 'note' ||
    (event.type === 'task_state' && event.status === 'queued' && event.error !== undefined)
  );
}
