import { describe, expect, onTestFinished, test } from 'vitest';
import { prepareHome } from '../support/home.ts';
import { openServices } from '../support/in-process.ts';
import { ENDS, KILLED_FORMATS, kindOf, unpack } from './killed-home.ts';

describe.each(KILLED_FORMATS)('a home of format %s, as kill -9 left it', (format) => {
  test('has each kind in each state, and each task reads as it did to the build that wrote it', async () => {
    const { scratch, home, cwd, env, close } = await prepareHome();
    onTestFinished(close);
    const answers = unpack(format, scratch.root);
    const opened = openServices(home);
    onTestFinished(opened.close);
    const { call } = opened.caller({ cwd, env });
    for (const { tool } of answers)
      expect(await call('task_status', { task_id: tool.task_id, wait_seconds: 0 }), tool.name).toMatchObject(tool);

    const statesOf = (kind: string) =>
      new Set(answers.flatMap(({ tool }) => (kindOf(tool) === kind ? tool.status : [])));
    const all = ['pending', 'queued', 'running', 'blocked', 'pending_review', ...ENDS];
    const allBut = (...never: string[]) => new Set(all.filter((status) => !never.includes(status)));
    expect(['agent', 'remote', 'flow', 'command', 'pilot'].map(statesOf)).toEqual([
      allBut(),
      allBut(),
      allBut('pending_review', 'timed_out'),
      allBut('pending', 'blocked', 'pending_review', 'budget_exceeded'),
      allBut('pending', 'queued', 'pending_review'),
    ]);
  });
});
