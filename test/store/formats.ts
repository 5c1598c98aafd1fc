import { fileURLToPath } from 'node:url';
import type { Legate } from '../support/installation.ts';

/** Worded anew at each reading, or dependent on its date. */
const NOT_STORED = ['next', 'report', 'activity', 'since', 'by_day'];

export function fixtureOf(format: number) {
  const fileFor = (ending: string) => fileURLToPath(new URL(`formats/${format}.${ending}`, import.meta.url));
  return { database: fileFor('db.gz'), answers: fileFor('jsonl') };
}

/** Asks through a tool, or through the command line. */
export async function read({ call, cli }: Legate, [door, args]) {
  const json = door === 'legate' ? (await cli([...args, '--json'])).stdout : JSON.stringify(await call(door, args));
  return JSON.parse(json, (key, value) => (NOT_STORED.includes(key) ? undefined : value));
}
