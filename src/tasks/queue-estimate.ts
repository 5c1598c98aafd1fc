import type { Services } from './services.ts';

const SAMPLE = 20;

/** Of the agent tasks that ended last. Undefined while there are none. */
export function averageDurationMs({ store }: Pick<Services, 'store'>): number | undefined {
  return store.measurements.recentAgentAverageMs(SAMPLE);
}

/** How long the task at this position in the queue is likely to wait, if the tasks ahead take the recent average. */
export function estimatedWaitMs(position: number, services: Pick<Services, 'store' | 'scheduler'>): number | undefined {
  const { scheduler } = services;
  const ahead = position - scheduler.slots.list().filter(({ state }) => state === 'idle').length;
  if (ahead <= 0) return 0;
  const average = averageDurationMs(services);
  return average === undefined ? undefined : Math.round(Math.ceil(ahead / scheduler.size()) * average);
}
