export const UNKNOWN = '–';

export function duration(ms: number | null): string {
  if (ms === null) return UNKNOWN;
  const seconds = Math.round(Math.max(0, ms) / 1000);
  if (seconds < 60) return `${seconds}s`;
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  return hours > 0 ? `${hours}h ${minutes % 60}m` : `${minutes}m ${seconds % 60}s`;
}

export function ago(time: string, now: number): string {
  const minutes = Math.floor((now - Date.parse(time)) / 60_000);
  if (minutes < 1) return 'just now';
  if (minutes < 24 * 60) return minutes < 60 ? `${minutes}m ago` : `${Math.floor(minutes / 60)}h ago`;
  return shortDate(time);
}

export function shortDate(time: string): string {
  return new Date(time).toLocaleDateString(undefined, { month: 'short', day: 'numeric' });
}

export function dollars(usd: number | null): string {
  if (usd === null) return UNKNOWN;
  if (usd > 0 && usd < 0.001) return '<$0.01';
  return `$${usd.toFixed(usd > 0 && usd < 0.01 ? 3 : 2)}`;
}

export function percent(share: number | null): string {
  return share === null ? UNKNOWN : `${Math.round(share * 100)}%`;
}

export function tokens(input: number, output: number): string {
  const { format } = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 });
  return `${format(input)} in, ${format(output)} out`;
}

export function inFolder(path: string, folder: string): string {
  return path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : path;
}
