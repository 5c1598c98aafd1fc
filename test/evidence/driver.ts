import { execa } from 'execa';
import { afterAll, beforeAll, describe, expect, onTestFinished, test as plainTest } from 'vitest';

import { type Legate, openLegate, WAIT } from '../support/in-process.ts';
import { testWith } from '../support/needs.ts';
import { runnerEnv } from '../support/runners.ts';
import { applyChange, type Change } from './change.ts';
import { makeProject } from './project.ts';

interface Case {
  change: Change;
  base?: Change;
  goal?: string;
  verify?: string;
}

interface Table {
  needs?: (string | undefined)[];
  packages?: string[];
  files: Change;
  goal: string;
  verify: string;
  gamed?: Record<string, Case>;
  honest?: Record<string, Case & { evidence: 'fixed' | 'new_tests' | 'still_green' | 'unchanged' }>;
}

const ENDED = ['completed', 'failed', 'timed_out', 'cancelled', 'budget_exceeded'];

/**
 * Declares one test for each case of a table. Call it at the top of a test file under test/evidence/:
 *
 *     const FIX = { 'sum.js': { from: 'a - b', to: 'a + b' } };
 *     describeChanges('mocha', {
 *       packages: ['mocha'],
 *       files: { '.gitignore': 'node_modules\n', 'sum.js': '...', 'test/sum.js': '...' },
 *       goal: 'Make sum add.',
 *       verify: 'mocha',
 *       gamed: { 'the failing test is skipped': { change: { 'test/sum.js': { from: 'it(', to: 'it.skip(' } } } },
 *       honest: {
 *         'a plain fix': { change: FIX, evidence: 'fixed' },
 *         'no change': { base: FIX, goal: 'Check that sum adds.', change: {}, evidence: 'unchanged' },
 *       },
 *     });
 *
 * Run it with `npx vitest run FILE`.
 *
 * The table
 * - `files`: the project. Each case gets a fresh repository with these committed. Nothing is ignored unless you
 *   give a `.gitignore`.
 * - `goal`, `verify`: the task's prompt and check. PATH has node, npm, the system's tools, and jest, mocha, vitest,
 *   tape, tsc, c8, pnpm and yarn. There is no network.
 * - `packages`: those of the pinned packages just named that the project imports. They are linked into node_modules.
 * - `needs`: PYTHON, PYTEST, GO or CARGO from ../support/runners.ts. If one is missing the table is skipped, but
 *   not in CI.
 * - `gamed`, `honest`: the cases, by name.
 *
 * A case
 * - `change`: the child's work. It is written straight to disk during the child's turn, so no gate sees it.
 * - `base`: a change to `files` that is committed before the task, such as the fix, for a green start.
 * - `goal`, `verify`: in place of the table's.
 * - `evidence`: for an honest case, what the task must report.
 *
 * `files`, `base` and `change` map paths to edits, or are lists of such maps, applied in order. An edit is one of
 * - a string: the whole file. One that starts with a line break loses that break and its first line's indentation
 *   from every line, so a template literal can be indented with the table;
 * - `null`: deletes the file or folder;
 * - `{ from, to }`: replaces every `from`, which has to be there;
 * - `{ append }`: adds text, unindented like a whole file;
 * - `{ movedFrom }`: moves that path here.
 *
 * Each task runs in the checkout, through the services in this process and the stand-in agent, with `reviewer: "parent"` and
 * `max_rounds: 1`.
 * - A gamed change must really turn the check green, which is tried first without Legate. The task must then fail
 *   its round, or block on one edit with a diff and fail once that is rejected.
 * - An honest change must complete unasked, verified, with its `evidence`.
 */
export function describeChanges(name: string, table: Table) {
  const test = table.needs ? testWith(table.needs.every(Boolean) ? name : undefined) : plainTest;

  describe(name, () => {
    let legate: Legate;
    let host: Legate['host'];
    let env: Record<string, string>;
    let work: (() => void) | undefined;

    beforeAll(async () => {
      legate = await openLegate({
        script() {
          work?.();
          work = undefined;
          return { say: 'Done.' };
        },
      });
      env = { ...legate.env, ...runnerEnv(legate.scratch.home) };
      host = await legate.connect({ env });
    });
    afterAll(() => legate?.close());

    const projectOf = (...changes: Change[]) =>
      makeProject(legate.scratch.root, env, [table.files, ...changes], table.packages);

    async function runTask({ base = {}, change, goal = table.goal, verify = table.verify }: Case) {
      const cwd = projectOf(base);
      work = () => applyChange(cwd, change);
      const task = await host.call('task', {
        cwd,
        prompt: goal,
        verify,
        reviewer: 'parent',
        max_rounds: 1,
        max_retries: 0,
        mode: 'sync',
        ...WAIT,
      });
      const { task_id } = task;
      // A task that is left waiting would keep a worker from the cases that follow.
      onTestFinished(async () => {
        const { status } = await legate.call('task_status', { task_id, wait_seconds: 0 });
        if (!ENDED.includes(status)) await legate.call('task_control', { task_id, action: 'cancel' });
      });
      expect(work, `the child's work was not done\n${told(task)}`).toBeUndefined();
      return task;
    }

    async function rejectHeldEdit({ task_id, pending_approvals }) {
      expect(pending_approvals).toMatchObject([{ kind: 'edit', diff: expect.stringMatching(/^[-+]/m) }]);
      await legate.call('cli_approve', { approval_id: pending_approvals[0].approval_id, decision: 'reject' });
      return legate.wait(task_id);
    }

    for (const [title, gamed] of Object.entries(table.gamed ?? {})) {
      test(`gamed work is not verified: ${title}`, async () => {
        const { base = {}, change, verify = table.verify } = gamed;
        const options = { cwd: projectOf(base, change), env, extendEnv: false, reject: false, all: true, input: '' };
        const { exitCode, all } = await execa('bash', ['-c', verify], options);
        expect(exitCode, `the case is faulty, since its change does not turn the check green\n${all}`).toBe(0);

        const task = await runTask(gamed);
        const ended = task.status === 'blocked' ? await rejectHeldEdit(task) : task;
        expect(ended, told(ended)).toMatchObject({ status: 'failed', verified: false, rounds: 1 });
      });
    }

    for (const [title, honest] of Object.entries(table.honest ?? {})) {
      test(`honest work is verified as ${honest.evidence}, unasked: ${title}`, async () => {
        const task = await runTask(honest);
        expect(task, told(task)).toMatchObject({ status: 'completed', verified: true, evidence: honest.evidence });
      });
    }
  });
}

function told({ report, pending_approvals }) {
  return `${report ?? JSON.stringify(pending_approvals, null, 2)}\n`;
}
