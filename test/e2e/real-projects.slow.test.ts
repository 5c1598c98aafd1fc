import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect } from 'vitest';
import { humanize } from '../projects/humanize.ts';
import { protobufjs } from '../projects/protobufjs.ts';
import { toolz } from '../projects/toolz.ts';
import { useLegate } from '../support/legate.ts';
import { testWith } from '../support/needs.ts';
import { inOrder } from '../support/plays.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { startCodex } from '../support/rigs/codex.ts';

describe.each([
  ['Claude Code', startClaude, (run) => ({ run })],
  // Left to itself, Codex stops waiting for a command sooner than a busy machine finishes a test suite.
  ['Codex', startCodex, (cmd) => ({ tool: 'exec_command', input: { cmd, login: false, yield_time_ms: 30_000 } })],
])('real %s on a scripted model', (_, agent, runToEnd) => {
  /** Has the agent read, edit and test, and expects the task to be verified on that alone. */
  async function repair({ checkOut, prompt, verify, failure, success, fix }, args = {}) {
    let file: string;
    const legate = await useLegate({
      agent,
      script: inOrder([
        async () => {
          const { worktree } = await host.call('task_status', { task_id: (await started).task_id, wait_seconds: 0 });
          file = join(worktree?.path ?? legate.cwd, fix.edit);
          return { read: file };
        },
        () => ({ ...fix, edit: file }),
        runToEnd(verify),
        { say: 'Repaired.' },
      ]),
    });
    const env = { ...legate.env, ...checkOut(legate.scratch) };
    const host = await legate.connect({ env });
    const started = host.call('task', { prompt, verify, ...args });
    const task = await legate.wait((await started).task_id);

    expect(task, task.report).toMatchObject({ status: 'completed', verified: true, evidence: 'fixed', rounds: 1 });
    // The default reviewer is a model, so it would have been asked about anything held.
    expect(legate.rig.oneShotRequests).toEqual([]);
    expect(legate.rig.requests[0].whole).toContain(failure);
    expect(legate.rig.requests.at(-1).fresh).toMatch(success);
    const { stdout: diff } = await legate.cli(['diff', task.task_id]);
    expect(diff.match(/^diff .*/gm)).toEqual([`diff --git a/${fix.edit} b/${fix.edit}`]);
    expect(diff.match(/^[-+]\s.*/gm)).toEqual([expect.stringContaining(fix.from), expect.stringContaining(fix.to)]);

    const check = () => execa('bash', ['-c', verify], { cwd: legate.cwd, env, extendEnv: false, reject: false });
    return { legate, task, check };
  }

  for (const project of [protobufjs, toolz, humanize]) {
    const test = testWith(project.available ? project.name : undefined);

    test(`repairs ${project.name}, in the checkout`, async () => {
      const { legate } = await repair(project);
      expect(legate.scratch.git('status', '--porcelain')).toBe(` M ${project.fix.edit}`);
    });

    test(`repairs ${project.name}, in a worktree that leaves the checkout alone until the merge`, async () => {
      const { legate, task, check } = await repair(project, { worktree: true });
      const start = legate.scratch.git('rev-parse', 'HEAD');
      expect(legate.scratch.git('status', '--porcelain')).toBe('');

      await legate.call('task_control', { task_id: task.task_id, action: 'merge' });
      expect(legate.scratch.git('diff', '--name-only', start)).toBe(project.fix.edit);
      expect(await check()).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(project.success) });
    });
  }
});
