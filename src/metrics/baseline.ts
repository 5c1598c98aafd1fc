import { LIMITS } from '../core/limits.ts';
import type { Sample } from '../store/measurements.ts';
import type { Store } from '../store/store.ts';
import { mean, quantile, rounded, standardDeviation } from './statistics.ts';

type DurationBaseline = 'slow' | 'very_slow' | 'extreme';

/** Tasks are compared within their project and kind: a build says nothing about an agent's work. */
export interface Peers {
  project: string;
  kind: string;
}

const DEVIATIONS: [DurationBaseline, number][] = [
  ['extreme', 4],
  ['very_slow', 3],
  ['slow', 2],
];

/** How long the latest completed tasks took. One of these serves one reply, and reads each baseline once. */
export class Baselines {
  private readonly samples = new Map<string, Sample[]>();

  constructor(private readonly store: Store) {}

  describe({ project, kind }: Peers) {
    const durations = this.durations({ project, kind });
    return {
      project,
      kind,
      samples: durations.length,
      average_ms: rounded(mean(durations)),
      median_ms: rounded(quantile(durations, 0.5)),
      p95_ms: rounded(quantile(durations, 0.95)),
      deviation_ms: rounded(standardDeviation(durations)),
    };
  }

  /** Undefined until there are enough samples. */
  medianMs(peers: Peers): number | undefined {
    const durations = this.durations(peers);
    return durations.length < LIMITS.minBaselineSamples ? undefined : (rounded(quantile(durations, 0.5)) ?? undefined);
  }

  /** The task is left out of its own baseline, or an outlier would widen the deviation enough to hide in it. */
  paceOf(peers: Peers, taskId: string, durationMs: number): DurationBaseline | undefined {
    const others = this.durations(peers, taskId);
    const [average, deviation] = [mean(others), standardDeviation(others)];
    if (others.length < LIMITS.minBaselineSamples || average === null || deviation === null) return undefined;
    return DEVIATIONS.find(([, count]) => durationMs > average + count * deviation)?.[0];
  }

  private durations({ project, kind }: Peers, without?: string): number[] {
    const key = `${kind} ${project}`;
    const samples =
      this.samples.get(key) ?? this.store.measurements.latestCompleted(project, kind, LIMITS.baselineSamples);
    this.samples.set(key, samples);
    return samples.filter(({ taskId }) => taskId !== without).map(({ durationMs }) => durationMs);
  }
}
