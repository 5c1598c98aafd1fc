import { onTestFinished } from 'vitest';
import { openLegate, type Setup } from './installation.ts';

export { eventually, type Legate, WAIT } from './installation.ts';

/** `openLegate`, closed when the test ends. */
export async function useLegate(setup?: Setup) {
  const legate = await openLegate(setup);
  onTestFinished(() => legate.close());
  return legate;
}
