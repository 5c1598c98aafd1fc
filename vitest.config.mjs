import { defineConfig } from 'vitest/config';

const ANY_TEST = 'test/**/*.{test,spec}.?(c|m)[jt]s?(x)';
const SLOW = 'test/**/*.slow.test.ts';

/** One plain line that any CI system can read. */
const tally = {
  onTestRunEnd(modules) {
    const states = modules.flatMap((module) => [...module.children.allTests()].map((test) => test.result().state));
    const count = (state) => states.filter((each) => each === state).length;
    console.log(`${count('passed')} passed, ${count('failed')} failed, ${count('skipped')} skipped`);
  },
};

export default defineConfig({
  test: {
    exclude: ['**/node_modules/**'],
    reporters: ['default', tally],
    // Real agent CLIs take many seconds to start on a busy two-core machine.
    testTimeout: 180_000,
    hookTimeout: 120_000,
    // One more than the cores, since tests spend much of their time waiting for processes and the disk.
    maxWorkers: 3,
    // Whatever is not named as slow is fast, so no file is left out.
    projects: [
      {
        extends: true,
        // Without isolation the services are loaded once for each worker, and not for each file.
        test: { name: 'fast', include: [ANY_TEST], exclude: [SLOW], isolate: false, env: { TEST_SET: 'fast' } },
      },
      { extends: true, test: { name: 'slow', include: [SLOW] } },
    ],
  },
});
