import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { eventually, useLegate, WAIT } from '../support/legate.ts';
import { apiAt, startListening } from '../support/serve.ts';
import { ENDS, finishWork, KILLED_FORMATS, kindOf, unpack } from './killed-home.ts';

const TOKEN = 'a-token-for-the-test-of-old-homes';
const config = 'max_workers = 24\ntmux.command = ["/nonexistent/tmux"]\nlimits.log_retention_days = 36500';

describe.each(KILLED_FORMATS)('a home of format %s, as kill -9 left it', (format) => {
  test('keeps its ended work as it was, and its unfinished work goes on or ends truthfully', async () => {
    const legate = await useLegate({ config, script: finishWork, env: { LEGATE_TOKEN: TOKEN } });
    const { call, scratch } = legate;
    const answers = unpack(format, scratch.root);
    // A remote task comes before the copy that its machine runs.
    const stored = (name: string) => answers.find(({ tool }) => tool.name === name);
    const idOf = (name: string) => stored(name).tool.task_id;
    const look = (name: string) => call('task_status', { task_id: idOf(name), wait_seconds: 0 });
    const act = (name: string, action: string, message?: string) =>
      call('task_control', { task_id: idOf(name), action, message });
    const reach = (name: string, ...statuses: string[]) =>
      eventually(async () => {
        const task = await look(name);
        return statuses.includes(task.status) && task;
      });
    const expectEnd = async (name: string, end: object) => expect(await reach(name, ...ENDS), name).toMatchObject(end);
    const hasFile = (name: string, path: string) => existsSync(join(stored(name).http.cwd, path));
    const verified = { status: 'completed', verified: true };

    const { get } = apiAt((await startListening(legate, ['serve'])).url, TOKEN);
    for (const { http } of answers.filter(({ tool }) => ENDS.includes(tool.status)))
      expect(await get(`/api/tasks/${http.id}`), http.name).toMatchObject(http);

    // The pool was draining, and still is.
    expect((await look('agent queued')).status).toBe('queued');
    await call('pool', { action: 'resume' });
    for (const name of ['agent queued', 'agent running', 'agent running in a worktree', 'flow running', 'flow queued'])
      await expectEnd(name, verified);
    expect((await look('agent running')).report).toContain('A begun, A done');
    expect((await look('step 1 of flow running')).usage).toEqual(stored('step 1 of flow running').tool.usage);
    await expectEnd('flow running while it is cancelled', {
      status: 'cancelled',
      steps: [{ status: 'completed' }, { status: 'cancelled' }],
    });

    // What waited for a person still does, and nothing was allowed meanwhile.
    const held = await reach('agent blocked on an approval', 'blocked');
    expect(hasFile('agent blocked on an approval', 'done')).toBe(false);
    await call('cli_approve', { approval_id: held.pending_approvals[0].approval_id, decision: 'allow_once', ...WAIT });
    await expectEnd('agent blocked on an approval', verified);
    for (const name of ['agent blocked on a question', 'flow blocked']) {
      expect((await reach(name, 'blocked')).question).toBe('Euros or dollars?');
      await act(name, 'answer', 'Euros.');
      await expectEnd(name, verified);
    }
    for (const name of ['agent pending_review', 'agent pending_review in a worktree']) {
      expect((await look(name)).diff).toContain('done');
      expect(await act(name, 'accept')).toMatchObject(verified);
    }
    expect((await look('agent queued behind a pending task')).status).toBe('queued');
    await act('agent pending', 'start');
    await expectEnd('agent queued behind a pending task', verified);

    // Worktrees and snapshots of the old build still serve.
    for (const name of ['agent completed in a worktree', 'agent running in a worktree', 'flow running']) {
      await act(name, 'merge');
      expect(hasFile(name, 'done'), name).toBe(true);
    }
    await act('agent completed', 'undo');
    expect(hasFile('agent completed', 'done')).toBe(false);
    await act('agent failed', 'retry');
    await expectEnd('agent failed', verified);

    await expectEnd('command running, which ends unseen', { status: 'completed', exit_code: 0 });
    await expectEnd('command queued', { status: 'completed', exit_code: 0 });
    await expectEnd('command running', { status: 'failed', error_kind: 'interrupted' });
    for (const name of ['pilot running', 'pilot blocked on a dialog', 'pilot blocked by a pause'])
      await expectEnd(name, { status: 'failed', error: expect.stringMatching(/tmux session "pane\d+" ended/) });

    // With the cluster out of reach, nothing is claimed of work that was sent.
    expect(await look('remote running')).toMatchObject({ status: 'running', machine: 'other', verified: false });
    for (const name of ['remote blocked on an approval', 'remote blocked on a question']) {
      const { status, question, pending_approvals } = stored(name).tool;
      expect(await look(name)).toMatchObject({ status, pending_approvals, ...(question && { question }) });
    }
    expect(await act('remote pending_review', 'accept')).toMatchObject(verified);
    expect((await act('remote queued', 'cancel')).status).toBe('cancelled');
    const { tasks: running } = await call('task_status', { status: 'running' });
    expect(running.filter((task) => kindOf(task) !== 'remote')).toEqual([]);
  });
});
