import { expect, test } from 'vitest';
import { eventually, useLegate, WAIT } from '../support/in-process.ts';
import { byGoal, goalOf, pause } from '../support/plays.ts';

const files = { 'a.txt': 'a\n' };
const SYNC = { mode: 'sync', ...WAIT };
const steps = (...prompts) => prompts.map((prompt) => ({ prompt }));
const race = (...prompts) => ({
  route: 'parallel',
  pick: 'first_verified',
  verify: 'test -f ok',
  steps: steps(...prompts),
});

test.each([false, true])(
  "the step after a race works on the winner's tree (chain in a worktree: %s)",
  async (worktree) => {
    const started = pause({ hang: true });
    const legate = await useLegate({
      files,
      script: byGoal({
        Slow: [{ run: 'touch slow' }, started.step],
        Fast: [() => started.reached.then(() => ({ run: 'touch ok' }))],
        After: [{ run: 'cp ok copy' }],
      }),
    });
    started.release();
    const { task_id, ...flow } = await legate.call('task_flow', {
      route: 'chain',
      worktree,
      steps: [race('Slow', 'Fast'), { prompt: 'After', verify: 'test -f copy', max_rounds: 1 }],
      ...SYNC,
    });
    expect(flow).toMatchObject({ status: 'completed', verified: true });
    expect(legate.scratch.git('status', '--porcelain')).toBe(worktree ? '' : '?? copy\n?? ok');

    await legate.call('task_control', { task_id, action: 'merge' });
    expect(['ok', 'copy', 'slow'].map(legate.exists)).toEqual([true, true, false]);
    await legate.call('task_control', { task_id, action: 'undo' });
    expect(['ok', 'copy'].map(legate.exists)).toEqual([false, false]);
    await legate.call('task_control', { task_id, action: 'discard' });
    expect(legate.scratch.git('branch', '--list', 'legate/*')).toBe('');
    expect(legate.scratch.git('worktree', 'list').split('\n')).toHaveLength(1);
  },
);

test("a race's winner is handed on only when the task that writes in the checkout has ended", async () => {
  const busy = pause();
  const legate = await useLegate({ files, script: byGoal({ Busy: [busy.step], Fast: [{ run: 'touch ok' }] }) });
  const writer = await legate.call('task', { prompt: 'Busy' });
  await busy.reached;
  const chain = await legate.call('task_flow', {
    route: 'chain',
    steps: [race('Fast'), { prompt: 'After', verify: 'test -f ok', max_rounds: 1 }],
  });
  await eventually(async () => {
    const { steps: racers } = await legate.call('task_status', { task_id: chain.steps[0].task_id, wait_seconds: 0 });
    return racers[0].status === 'completed';
  });
  busy.release();
  expect((await legate.wait(writer.task_id)).report).toContain('Files changed: none');
  expect(await legate.wait(chain.task_id)).toMatchObject({ status: 'completed', verified: true });
});

test('a worktree asked for deep inside a chain does not hide work from the next step', async () => {
  const legate = await useLegate({
    files,
    script: byGoal({ One: [{ run: 'touch one' }], Two: [{ run: 'touch two' }] }),
  });
  const flow = await legate.call('task_flow', {
    route: 'chain',
    steps: [
      { route: 'chain', steps: [{ prompt: 'One', worktree: true }] },
      { route: 'parallel', steps: [{ prompt: 'Two', worktree: true }] },
      { prompt: 'Last', verify: 'test -f one -a -f two', max_rounds: 1 },
    ],
    ...SYNC,
  });
  expect(flow).toMatchObject({ status: 'completed', verified: true });
});

test("merge takes only the winner of a nested race, and the report points out a nested step's changed test", async () => {
  const legate = await useLegate({
    files,
    script: byGoal({
      Fast: [{ run: 'touch ok a.test.js' }],
      Loser: [{ run: 'touch lost' }, { say: 'Done.' }],
      Slow: [{ hang: true }],
    }),
  });
  const loser = { route: 'chain', steps: [{ prompt: 'Loser', verify: 'true' }, ...steps('Slow')] };
  const { task_id, report } = await legate.call('task_flow', {
    route: 'parallel',
    steps: [{ ...race(), steps: [loser, ...steps('Fast')] }],
    ...SYNC,
  });
  await legate.call('task_control', { task_id, action: 'merge' });
  expect(legate.scratch.git('ls-files')).toBe('a.test.js\na.txt\nok');
  expect(report).toContain('test or check files changed: a.test.js');
});

test('a chain whose completed step was undone is not retried without it', async () => {
  const legate = await useLegate({ files, script: byGoal({ One: [{ run: 'touch one' }] }) });
  const { task_id } = await legate.call('task_flow', {
    route: 'chain',
    steps: [...steps('One'), { prompt: 'Two', verify: 'false', max_rounds: 1 }],
    ...SYNC,
  });
  await legate.call('task_control', { task_id, action: 'undo' });
  expect(await legate.refusal('task_control', { task_id, action: 'retry' })).toMatch(/"One".*undone.*new flow/);
});

test('an undo of a flow that stops half-way says what it has undone', async () => {
  const legate = await useLegate({
    files,
    script: byGoal({ One: [{ run: 'touch one' }], Two: [{ run: 'touch two' }] }),
  });
  const { task_id } = await legate.call('task_flow', { route: 'chain', steps: steps('One', 'Two'), ...SYNC });
  legate.write({ one: 'later' });
  expect(await legate.refusal('task_control', { task_id, action: 'undo' })).toMatch(
    /Undid 1 file \(two\).*"One".*later edits to "one"/,
  );
});

test('merge names the steps that it leaves out because they did not complete', async () => {
  const legate = await useLegate({
    files,
    script: byGoal({ Good: [{ run: 'touch ok' }], Bad: [{ run: 'touch bad' }] }),
  });
  const shared = { route: 'parallel', verify: 'test -f ok', max_rounds: 1, ...SYNC };
  const none = await legate.call('task_flow', { ...shared, steps: steps('Bad') });
  expect(await legate.refusal('task_control', { task_id: none.task_id, action: 'merge' })).toContain(
    none.steps[0].task_id,
  );
  const some = await legate.call('task_flow', { ...shared, steps: steps('Good', 'Bad') });
  const { notice } = await legate.call('task_control', { task_id: some.task_id, action: 'merge' });
  expect(notice).toMatch(new RegExp(`Merged 1 file \\(ok\\).*${some.steps[1].task_id}`));
});

test('an answer to a flow goes to the step whose question it showed, and accept does not guess among steps', async () => {
  const late = pause({ say: 'QUESTION: Tabs or spaces?' });
  const legate = await useLegate({
    files,
    script: byGoal({ One: [late.step], Two: [{ say: 'QUESTION: Red or blue?' }] }),
  });
  const flow = await legate.call('task_flow', { route: 'parallel', review: true, steps: steps('One', 'Two'), ...SYNC });
  const { task_id } = flow;
  const [one, two] = flow.steps.map((step) => step.task_id);
  expect(flow.question).toBe('Red or blue?');
  late.release();
  await legate.wait(one);
  await legate.call('task_control', { task_id, action: 'answer', message: 'Blue.' });
  expect(goalOf(await eventually(() => legate.rig.requests.find(({ fresh }) => fresh.includes('Blue.'))))).toBe('Two');

  await legate.call('task_control', { task_id, action: 'answer', message: 'Tabs.' });
  await Promise.all([one, two].map(legate.wait));
  expect(await legate.refusal('task_control', { task_id, action: 'accept' })).toContain(`${one}, ${two}`);
});

test('a goal too long for the router to read whole is not split, and the router knows the criteria', async () => {
  const plan = { route: 'parallel', steps: ['A', 'B'].map((prompt) => ({ name: prompt, prompt })) };
  const legate = await useLegate({ oneShots: () => ({ answer: plan }) });
  const prompt = 'Do this too. '.repeat(20_000);
  const { task_id } = await legate.call('task_flow', { route: 'auto', prompt, success_criteria: 'All is done.' });
  expect((await legate.wait(task_id)).route).toBe('single');
  expect(legate.rig.oneShotRequests[0].whole).toContain('All is done.');
});

test("a worktree made inside a chain's worktree gets the project's files and set-up too", async () => {
  const legate = await useLegate({ files: { ...files, '.gitignore': '.env\nbuilt\n' } });
  legate.write({ '.env': 'PORT=1\n' });
  legate.configure(`projects.shop = { path = "${legate.cwd}", setup = "touch built", copy = [".env"] }`);
  const inner = { route: 'parallel', steps: steps('One', 'Two'), verify: 'test -f .env -a -f built', max_rounds: 1 };
  const flow = await legate.call('task_flow', { route: 'chain', worktree: true, steps: [inner], ...SYNC });
  expect(flow.status, flow.report).toBe('completed');
});
