import { fileURLToPath } from 'node:url';
import type { Build } from '../core/protocol.ts';

declare const LEGATE_BUILD: Build | undefined;

/** Filled in by the bundler. */
export const BUILD: Build = typeof LEGATE_BUILD === 'undefined' ? { version: '0.0.0', builtAt: 0 } : LEGATE_BUILD;

/** A file of the built package. All bundled code lies in one folder. */
export function bundledFile(name: string): string {
  return fileURLToPath(new URL(name, import.meta.url));
}

/** Runs this very installation, whatever PATH says. */
export function legateCommand(...args: string[]): [string, ...string[]] {
  return [process.execPath, bundledFile('legate.js'), ...args];
}
