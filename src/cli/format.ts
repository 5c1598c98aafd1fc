import { formatDuration } from '../core/duration.ts';
import { hasEnded, type TaskStatus } from '../core/task-status.ts';
import type { Paint } from './layout.ts';
import { colors } from './output.ts';

/** Stands where a figure does not apply, or has no samples. */
export const NONE = '-';

export function paintFor(status: TaskStatus): Paint {
  if (status === 'completed') return colors.green;
  if (status === 'running') return colors.cyan;
  if (status === 'blocked' || status === 'pending_review') return colors.yellow;
  return hasEnded(status) && status !== 'cancelled' ? colors.red : colors.dim;
}

export function formatTime(ms: number | null | undefined): string {
  return ms === null || ms === undefined ? NONE : formatDuration(ms);
}

/** A cost too small to show is not shown as nothing. */
export function formatCost(usd: number | null): string {
  if (usd === null) return 'unknown';
  return usd < 0.0001 ? '<$0.0001' : `$${usd < 0.1 ? usd.toFixed(4).replace(/0?0$/, '') : usd.toFixed(2)}`;
}

/** Never rounds to 0% or 100% what is not quite that. */
export function formatShare(share: number | null): string {
  if (share === null) return NONE;
  return `${share > 0 && share < 1 ? Math.min(99, Math.max(1, Math.round(share * 100))) : share * 100}%`;
}

export function formatCount(count: number): string {
  return scaled(count, 1000, ['', 'k', 'M', 'B']);
}

export function formatBytes(bytes: number): string {
  return scaled(bytes, 1024, [' B', ' KB', ' MB', ' GB', ' TB']);
}

/** As `2026-03-01 14:05:09`. Intl would cost a tenth of the start-up time. */
export function localTime(iso: string): string {
  const date = new Date(iso);
  return utcTime(new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString());
}

export function utcTime(iso: string): string {
  return iso.slice(0, 19).replace('T', ' ');
}

export function utcOffset(iso: string): string {
  const minutes = -new Date(iso).getTimezoneOffset();
  return (minutes < 0 ? '-' : '+') + new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
}

function scaled(value: number, base: number, units: string[]): string {
  const [unit, ...larger] = units;
  if (value >= 999.5 && larger.length > 0) return scaled(value / base, base, larger);
  return `${Number(value.toFixed(value < 100 ? 1 : 0))}${unit}`;
}
