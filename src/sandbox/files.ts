import { lstatSync, readdirSync, readFileSync } from 'node:fs';
import { realPathOf } from '../config/home.ts';

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** Empty for what is no plain file: reading a pipe would never end. */
export function textOf(path: string): string {
  try {
    return lstatSync(realPathOf(path)).isFile() ? readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}
