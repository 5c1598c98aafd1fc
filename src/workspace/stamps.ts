import type { Stats } from 'node:fs';

/** File systems take the time from a clock that ticks this slowly: most of them, and those with whole seconds. */
const TICK_MS = { fine: 50, coarse: 2000 };

/** A text that differs once a settled file or folder has been written to. No program can set the change time back. */
export function stampOf(stat: Stats | undefined): string {
  return stat ? `${stat.dev} ${stat.ino} ${stat.mode} ${stat.size} ${stat.mtimeMs} ${stat.ctimeMs}` : '';
}

/** Whether a further write would show in the stamp. Ask before reading the content. */
export function isSettled({ ctimeMs }: Stats): boolean {
  return Date.now() - ctimeMs > (ctimeMs % 1000 === 0 ? TICK_MS.coarse : TICK_MS.fine);
}

/** What was read from a file or a folder, to be used again while its stamp is the same. */
export class Readings<Value> {
  private readonly known = new Map<string, { stamp: string; value: Value }>();

  constructor(private readonly size: number) {}

  async of(key: string, stat: Stats | undefined, read: () => Promise<Value>): Promise<Value> {
    const [last, stamp] = [this.known.get(key), stampOf(stat)];
    if (last?.stamp === stamp) return last.value;
    const isKept = stat !== undefined && isSettled(stat);
    const value = await read();
    this.known.delete(key);
    if (isKept && this.known.size < this.size) this.known.set(key, { stamp, value });
    return value;
  }
}
