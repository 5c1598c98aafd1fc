import { formatDuration } from './duration.ts';

/** Keeps queued work from starting for a while. With both `agent` and `taskId`, it holds that task on that agent. */
export interface Pause {
  /** `agent` or `agent:model`. */
  agent?: string;
  taskId?: string;
  until: number;
  /** Missing for the backoff before a retry, which is not shown as a pause. */
  reason?: string;
  /** It is worth losing the conversation to a fallback, and worth waking the parent. */
  isLong?: boolean;
}

export interface PauseView {
  until: string;
  reason: string;
}

/** Of the pauses that hold this task on this agent, the one that ends last. */
export function pauseOn(taskId: string | undefined, agent: string | undefined, pauses: Pause[]): Pause | undefined {
  const holds = (pause: Pause) => (pause.taskId ?? taskId) === taskId && (pause.agent ?? agent) === agent;
  return pauses.filter(holds).sort((a, b) => b.until - a.until)[0];
}

export function pauseViewOf(pause: Pause | undefined): PauseView | undefined {
  return pause?.reason === undefined ? undefined : { until: new Date(pause.until).toISOString(), reason: pause.reason };
}

export function describePause({ until, reason }: PauseView): string {
  const left = formatDuration(Math.max(0, Date.parse(until) - Date.now()));
  return `Paused until ${until.slice(0, 19).replace('T', ' ')} UTC (in ${left}), then it goes on by itself: ${reason}`;
}
