import { formatDuration } from '../../core/duration.ts';
import type { CountedProgress } from '../../core/task-summary.ts';

const BAR_CELLS = 20;

/** A bar, and what it measures. It is never called a percentage of the work, which nobody knows. */
export function describeProgress(progress: CountedProgress): string {
  const filled = Math.floor(Math.min(1, progress.done / progress.total) * BAR_CELLS);
  return `${'█'.repeat(filled)}${'░'.repeat(BAR_CELLS - filled)} ${labelOf(progress)}`;
}

function labelOf({ basis, done, total }: CountedProgress): string {
  if (basis === 'steps') return `${done} of ${total} steps ended`;
  if (basis === 'rounds') return `${done} of at most ${total} rounds used`;
  return `${formatDuration(done)}, ${done > total ? 'past' : 'against'} the project's median of ${formatDuration(total)}`;
}
