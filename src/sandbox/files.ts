import { lstatSync, readFileSync } from 'node:fs';
import { realPathOf } from '../config/home.ts';

/** Empty for what is no plain file: reading a pipe would never end. */
export function textOf(path: string): string {
  try {
    return lstatSync(realPathOf(path)).isFile() ? readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}
