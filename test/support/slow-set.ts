export const IS_FAST_SET = process.env.TEST_SET === 'fast';

/** Fails on every machine, so that a fast test cannot come to rely on what only its author has installed. */
export function requireSlowSet(need: string) {
  if (IS_FAST_SET) throw new Error(`This test needs ${need}. Name its file *.slow.test.ts.`);
}
