export type TestStatus = 'passed' | 'failed' | 'skipped';

/** What a check's output says about its tests, summed over all the runs in it. */
export interface TestRun {
  /** Several for a monorepo, or for `a && b`. */
  runners: string[];
  /** Real tests only. Todo, xfail, ignored, deselected and filtered-out tests count as skipped. */
  passed: number;
  failed: number;
  skipped: number;
  /**
   * Those that the output names, which may be only the failed ones. A name is steady from run to run, and may repeat.
   * Whether passing tests are named is not steady: jest names them only while there is a single test file.
   */
  tests: { name: string; status: TestStatus }[];
  /**
   * Entries that do not stand for a test: a file that failed to load, a failed hook of a whole group, a Go package,
   * node:test's entry for a file that reported no test. Except in Go, an entry goes away once its tests run.
   */
  suites: { name: string; status: TestStatus }[];
  /** Each failure's message and the useful frames. */
  failures: { name: string; detail: string }[];
}

export function sumOf(runs: TestRun[]): TestRun {
  const total = (status: TestStatus) => runs.reduce((sum, run) => sum + run[status], 0);
  return {
    runners: [...new Set(runs.flatMap((run) => run.runners))],
    passed: total('passed'),
    failed: total('failed'),
    skipped: total('skipped'),
    tests: runs.flatMap((run) => run.tests),
    suites: runs.flatMap((run) => run.suites),
    failures: runs.flatMap((run) => run.failures),
  };
}
