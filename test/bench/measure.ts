import { readFileSync } from 'node:fs';
import { type Legate, openLegate, type Setup } from '../support/installation.ts';

export interface Row {
  measure: string;
  value: number;
  unit: string;
  /** What it is held against, measured in the same run. */
  baseline?: { name: string; value: number };
  /** On the ratio where there is a baseline, and otherwise on the value. */
  target: { atMost: number } | { atLeast: number };
}

export async function timed(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}

export const median = (values: number[]) => quantile(values, 0.5);

/** The median of each sampler. They alternate, so that a change in the machine's load hits all alike. */
export async function medians(count: number, samplers: (() => Promise<number>)[]): Promise<number[]> {
  const samples = samplers.map(() => []);
  const warmUp = Math.ceil(count / 5);
  for (let turn = 0; turn < warmUp + count; turn++) {
    for (const [index, sample] of samplers.entries()) samples[index].push(await sample());
  }
  return samples.map((each) => median(each.slice(warmUp)));
}

/** `VmRSS` is the resident memory now, and `VmHWM` its peak. */
export function megabytesOf(pid: number, field: 'VmRSS' | 'VmHWM'): number {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

export async function withLegate<Result>(setup: Setup, use: (legate: Legate) => Promise<Result>): Promise<Result> {
  const legate = await openLegate(setup);
  try {
    return await use(legate);
  } finally {
    await legate.close();
  }
}
