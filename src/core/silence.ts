import { formatDuration } from './duration.ts';
import type { SessionState } from './session.ts';

/** For how long a child at work has given no sign of life, once that is long enough to show. */
export function silentSecondsOf(state: SessionState): number | undefined {
  const since = state.status === 'running' ? state.silentSince : undefined;
  return since === undefined ? undefined : Math.max(0, Math.round((Date.now() - since) / 1000));
}

export function describeSilence(seconds: number | undefined): string | undefined {
  return seconds === undefined ? undefined : `silent for ${formatDuration(seconds * 1000)}`;
}
