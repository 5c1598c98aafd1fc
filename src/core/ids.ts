import { createHash, randomUUID } from 'node:crypto';

export type IdPrefix = 't' | 's' | 'a' | 'c';

/** The same seed gives the same id, so a request that is sent twice finds what it made the first time. */
export function idFrom(prefix: IdPrefix, seed: string = randomUUID()): string {
  const bits = createHash('sha256').update(seed).digest().readBigUInt64BE();
  return `${prefix}_${bits.toString(36).padStart(11, '0').slice(-11)}`;
}
