import { onTestFinished } from 'vitest';
import { openLegate, type Setup } from './installation.ts';

export { eventually, type Legate, WAIT } from './installation.ts';

/** `openLegate`, closed when the test ends. */
export async function useLegate(setup?: Setup) {
  const legate = await openLegate(setup);
  onTestFinished(() => legate.close());
  return legate;
}

/** Lets a test decide when a scripted model goes on. */
export function latch() {
  let open: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { opened, open };
}
