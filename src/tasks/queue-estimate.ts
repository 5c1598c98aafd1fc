import { installedAgents } from '../agents/catalog.ts';
import { labelOf, parseChoice } from '../core/agent-choice.ts';
import type { Environment } from '../core/environment.ts';
import { type Pause, pauseOn } from '../core/pause.ts';
import type { Services } from './services.ts';

const SAMPLE = 20;

/** Of the agent tasks that ended last. Undefined while there are none. */
export function averageDurationMs({ store }: Pick<Services, 'store'>): number | undefined {
  return store.measurements.recentAgentAverageMs(SAMPLE);
}

/** How long the task at this position in the queue is likely to wait, if the tasks ahead take the recent average. */
export function estimatedWaitMs(
  position: number,
  services: Pick<Services, 'store' | 'scheduler'>,
  pause?: Pause,
): number | undefined {
  const { scheduler } = services;
  const pausedMs = pause && Math.max(0, pause.until - Date.now());
  const ahead = position - scheduler.slots.list().filter(({ state }) => state === 'idle').length;
  if (ahead <= 0) return pausedMs ?? 0;
  const average = averageDurationMs(services);
  return average === undefined ? pausedMs : (pausedMs ?? 0) + Math.round(Math.ceil(ahead / scheduler.size()) * average);
}

/** What a task that names no agent would wait out: the first pause to end among the default agent and its fallbacks. */
export function pauseOnNewTask(
  env: Environment,
  { store, home, config: file }: Pick<Services, 'store' | 'home' | 'config'>,
): Pause | undefined {
  const pauses = store.settings.get('pauses');
  if (pauses.length === 0) return undefined;
  const config = file.orDefault();
  const installed = installedAgents({ config, env, home });
  const found = [config.default_agent ?? installed[0]?.name ?? '', ...config.fallback]
    .map(parseChoice)
    .flatMap(({ agent, model }) => {
      const known = installed.find(({ name }) => name.toLowerCase() === agent.toLowerCase());
      return known ? [pauseOn(undefined, labelOf({ agent: known.name, model: model ?? known.model }), pauses)] : [];
    });
  return found.includes(undefined) ? undefined : found.sort((a, b) => (a?.until ?? 0) - (b?.until ?? 0))[0];
}
