import { expect, onTestFinished } from 'vitest';
import { eventually, WAIT } from '../support/legate.ts';
import { testWith } from '../support/needs.ts';
import { byGoal, TESTED_SUM } from '../support/plays.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { useServer } from '../support/serve.ts';
import { CHROMIUM, openBrowser } from './browser.ts';

const test = testWith(CHROMIUM);

const MARKUP = '<img src="/ran" onerror="document.title=1"><b id="made">bold</b>';

/** The page, signed in by `legate ui`. The test fails if it throws, breaks its policy or calls anywhere else. */
async function usePage(setup, options?) {
  const legate = await useServer(setup);
  const { context, page } = await openBrowser(legate.scratch.home, options);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on(
    'console',
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && faults.push(message.text()),
  );
  page.on('request', (request) => request.url().startsWith(legate.url) || faults.push(request.url()));
  page.on('dialog', (dialog) => dialog.accept());
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  await page.goto(JSON.parse((await legate.cli(['ui', '--no-open', '--json'])).stdout).link);
  await page.getByText('Live', { exact: true }).waitFor({ state: 'attached' });
  const press = (name: string) => page.getByRole('button', { name, exact: true }).click();
  const sees = (text: string | RegExp) => page.getByText(text).filter({ visible: true }).first().waitFor();
  return { ...legate, context, page, press, sees };
}

test("real Claude Code's command is approved, the task turns green, and markup stays text", async () => {
  const command = `echo '${MARKUP}' | tee done.txt`;
  const script = [{ run: command }, { say: `I wrote ${MARKUP}` }];
  const { page, press, sees, exists, get } = await usePage({
    agent: startClaude,
    script,
    files: { 'README.md': 'Hi\n' },
  });
  await sees('No tasks yet');
  await page.keyboard.press('n');
  await page.getByLabel('Goal').fill(`Write ${MARKUP}`);
  await page.getByLabel('Check').fill('cat done.txt');
  await page.getByLabel('Hold').selectOption('safe');
  await page.getByLabel('Decided by').selectOption('parent');
  await press('Queue task');

  const card = page.getByRole('article', { name: 'Run a command' });
  expect(await card.locator('pre').textContent()).toBe(command);
  expect(await card.textContent()).toMatch(/Policy(allow|ask) \w/);
  await eventually(async () => (await page.title()) === '(1) Legate');
  expect(exists('done.txt')).toBe(false);
  await press('Allow');

  const badge = page.getByRole('link').getByText('Verified');
  const [red, green, blue] = (await badge.evaluate((element) => getComputedStyle(element).color))
    .match(/\d+/g)
    .map(Number);
  expect(green).toBeGreaterThan(Math.max(red, blue));
  expect(exists('done.txt')).toBe(true);
  await sees('Allowed by user');
  await sees(`I wrote ${MARKUP}`);
  for (const part of ['Rounds', 'Diff', 'Report', 'Prompt']) {
    await press(part);
    await page.locator('.pane').getByText(MARKUP).first().waitFor();
    expect(await page.locator('#made, img[src="/ran"]').count()).toBe(0);
  }
  await press('Undo');
  await sees('Undid 1 file');
  expect(exists('done.txt')).toBe(false);

  await page.getByRole('link', { name: 'Metrics' }).click();
  await page
    .getByRole('img', { name: /1 completed, 0 failed/ })
    .first()
    .waitFor();
  await sees((await get('/api/workers'))[0].name);
});

test('on a phone: hidden characters show, and edits, rejections and questions are dealt with', async () => {
  const script = [
    { run: 'echo safe\u202e\u001b[2K' },
    { write: 'a.txt', content: 'new\n' },
    { write: 'a.txt', content: 'newer\n' },
    { question: 'Which branch?', options: ['main', 'next'] },
    { say: 'Used next.' },
  ];
  const phone = { viewport: { width: 375, height: 720 }, hasTouch: true, colorScheme: 'dark' };
  const { page, press, sees, call, rig, read } = await usePage({ script, files: { 'a.txt': 'old\n' } }, phone);
  const overflows = () =>
    page.evaluate(() =>
      [...document.querySelectorAll('html, header, .overview, .detail')].some(
        (box) => box.scrollWidth > box.clientWidth,
      ),
    );
  await call('cli_delegate', { prompt: 'Change a.txt.', ...WAIT });
  expect(await page.getByRole('article').locator('pre').textContent()).toBe('echo safe\\u{202e}\\x1b[2K');
  expect(await overflows()).toBe(false);
  await press('Reject…');
  await page.getByLabel('Why?').fill('No tricks.');
  await press('Reject');

  const diff = page.getByRole('article', { name: 'Edit files' }).locator('.diff pre');
  expect([await diff.locator('.removed').textContent(), await diff.locator('.added').textContent()]).toEqual([
    '-old',
    '+new',
  ]);
  expect(rig.requests[1].fresh).toContain('No tricks.');
  await page.getByRole('link', { name: 'Change a.txt.' }).click();
  await press('Allow for session');
  await page.getByRole('textbox', { name: 'Your answer' }).fill('next');
  expect(read('a.txt')).toBe('newer\n');
  await page.keyboard.press('Enter');
  await sees('Used next.');
  expect(await overflows()).toBe(false);
  await page.getByRole('link', { name: 'Close' }).click();
  await sees('Nothing waits for you');
});

test('a card hides no line of a diff without saying so, and the form can be sent from a short screen', async () => {
  const content = Array.from({ length: 60 }, (_, index) => `line ${index + 1}\n`).join('');
  const phone = { viewport: { width: 375, height: 600 } };
  const { page, press, call } = await usePage({ script: [{ write: 'long.txt', content }] }, phone);
  await call('cli_delegate', { prompt: 'Write it.', ...WAIT });
  const diff = page.locator('.card .diff');
  expect((await diff.textContent()).match(/long\.txt.{6}/g)).toEqual(['long.txt (new)']);
  await press('Show 41 more lines');
  await diff.getByText('+line 60').waitFor();
  expect(await diff.locator('pre').evaluate((box) => box.scrollHeight - box.clientHeight)).toBe(0);

  await press('New task');
  const { y, height } = await page.getByRole('button', { name: 'Queue task' }).boundingBox();
  expect(y + height).toBeLessThan(phone.viewport.height);
});

test('work is reviewed and merged, and the list is searched, filtered, sorted and walked by keyboard', async () => {
  const script = ({ fresh }) => (fresh.includes('Add a file') ? { run: 'echo hi > new.txt' } : { say: 'Finished.' });
  const { page, press, sees, submit, reach, exists, call } = await usePage({ script, files: { 'README.md': 'Hi\n' } });
  await reach(await submit({ prompt: 'Never pass', verify: 'false', maxRounds: 1, tags: ['red'] }), 'failed');
  await submit({ prompt: 'Add a file', review: true, worktree: true });
  await page.getByRole('article', { name: 'Review' }).getByText('+hi').waitFor();
  await press('Accept');
  const lists = (...names) =>
    eventually(async () => (await page.locator('.list .title').allTextContents()).join() === names.join());
  await lists('Add a file', 'Never pass');
  await page.keyboard.press('j');
  await page.keyboard.press('Enter');
  await press('Merge');
  await sees('Merged 1 file');
  expect(exists('new.txt')).toBe(true);
  await page.keyboard.press('Escape');
  await page.getByRole('region', { name: 'Details' }).waitFor({ state: 'detached' });

  await page.getByLabel('Order').selectOption('Oldest');
  await lists('Never pass', 'Add a file');
  for (const [words, ...names] of [
    ['add', 'Add a file'],
    ['#red', 'Never pass'],
    ['zebra'],
    ['', 'Never pass', 'Add a file'],
  ]) {
    await page.getByRole('searchbox').fill(words);
    await lists(...names);
  }
  await page.getByLabel('Status').selectOption('failed');
  await lists('Never pass');
  await page.getByRole('link', { name: 'Never pass' }).click();
  await press('Retry');
  await eventually(async () => (await page.locator('.transcript').getByText('Round 1').count()) === 2);

  const { task_id } = await call('task_flow', {
    route: 'chain',
    steps: [
      { name: 'First', prompt: 'One.' },
      { name: 'Second', prompt: 'Two.' },
    ],
  });
  await page.evaluate((id) => location.assign(`#/tasks/${id}`), task_id);
  await page
    .getByRole('region', { name: 'Details' })
    .getByRole('link', { name: /Completed Second/ })
    .waitFor();
});

test("a rough goal is elaborated in the form, and a command's output is followed until it is cancelled", async () => {
  const answer = { name: 'Fix sums', goal: 'Fix add().', context: '', criteria: ['1 + 1 is 2'], check: 'npm test' };
  const { page, press, sees, call, get, write } = await usePage({ oneShots: [{ answer }] });
  await press('New task');
  await page.getByLabel('Goal').fill('sums broken');
  await press('Elaborate');
  await sees('A model wrote this draft');
  const typed = (label) => page.getByLabel(label, { exact: true }).inputValue();
  expect([await typed('Goal'), await typed('Check')]).toEqual(['Fix add().', 'npm test']);
  await page.getByLabel('Folder or project').fill('nowhere');
  await press('Queue task');
  await sees('does not exist');
  await press('Cancel');
  expect(await get('/api/tasks')).toEqual([]);

  await call('task_command', {
    name: 'Watch',
    command: 'until [ -e go ]; do sleep 0.1; done; echo $((6 * 7)) built; sleep 600',
  });
  await page.getByRole('link', { name: 'Watch' }).click();
  await page.locator('.pane :is(.output, .empty)').waitFor();
  write({ go: '' });
  await sees('42 built');
  await press('Cancel task');
  await page.getByRole('link', { name: 'Cancelled Watch' }).waitFor();
});

test('the page is installable, and says when it is signed out, wrong, stopped or cut off', async () => {
  const { page, context, press, sees, cli, url, token, stopServing, daemonPid } = await usePage({});
  const devtools = await context.newCDPSession(page);
  expect((await devtools.send('Page.getAppManifest')).errors).toEqual([]);
  expect((await devtools.send('Page.getInstallabilityErrors')).installabilityErrors).toEqual([]);
  expect(page.url()).toBe(`${url}/`);

  await page.goto(`${url}/#/tasks/t_none`);
  await sees('There is no task "t_none"');

  await sees('Live');
  await cli(['daemon', 'stop']);
  await sees('The daemon was stopped');
  await page.getByRole('link', { name: 'Metrics' }).click();
  await sees('This shows when the page is live again');
  await press('Start it');
  await sees('No task has ended in this period');
  expect(await daemonPid()).not.toBeNull();

  await stopServing();
  await sees('Disconnected, and trying again');
  const again = cli(['serve', '--port', new URL(url).port]);
  onTestFinished(() => void again.kill());
  await page.getByLabel('Token').fill('wrong');
  await press('Sign in');
  await sees('The token is wrong');
  await page.getByLabel('Token').fill(token);
  await press('Sign in');
  await sees('Live');
  expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toContain(token);
});

test('a race and a chain are started from the form, and their steps show under them', async () => {
  const script = byGoal({
    Race: [{ run: 'touch ok' }],
    Copy: [{ run: 'cp ok copy' }],
    Move: [{ run: 'mv copy moved' }],
  });
  const { page, press, sees, exists } = await usePage({ script, files: { 'README.md': 'Hi\n' } });
  const stepsUnder = (name: string) =>
    page
      .locator('.list .rows > li')
      .filter({ hasText: name })
      .getByRole('list', { name: 'Steps' })
      .locator('.title')
      .allTextContents();
  await press('New task');
  await press('Race');
  await page.getByLabel('Goal').fill('Race to it');
  await page.getByLabel('Check').fill('test -f ok');
  await press('Add a racer');
  await press('Queue race');
  await press('Merge');
  await sees('Merged 1 file');
  expect(await stepsUnder('Race to it')).toEqual(['Racer 1', 'Racer 2', 'Racer 3']);

  await press('New task');
  await press('Chain');
  await page.getByLabel('Goal', { exact: true }).fill('Copy it');
  await page.getByLabel('Step 2 goal').fill('Move it');
  await page.getByLabel('Step 2 check').fill('test -f moved');
  await press('Queue chain');
  await page
    .locator('.list')
    .getByRole('link', { name: /^Verified Move it/ })
    .waitFor();
  expect(await stepsUnder('chain: Copy it')).toEqual(['Copy it', 'Move it']);
  expect(['ok', 'copy', 'moved'].map(exists)).toEqual([true, false, true]);
});

test('a held change to the check has a card of its own, and a nested flow can be merged and undone', async () => {
  const script = [{ run: 'sed -i "s/3), 5/3), -1/" test/sum.test.js' }];
  const { page, press, sees, call, read } = await usePage({ script, files: TESTED_SUM });
  const steps = [{ route: 'parallel', steps: [{ prompt: 'Fix the sum', worktree: true }] }];
  const { task_id } = await call('task_flow', { route: 'parallel', steps, verify: 'node --test', reviewer: 'parent' });
  const card = page.getByRole('article', { name: 'Changed check' });
  await card.getByText('The task changed its own check').waitFor();
  expect(await card.getByRole('button').allTextContents()).toEqual(['Allow', 'Reject…']);
  await press('Allow');
  await page.evaluate((id) => location.assign(`#/tasks/${id}`), task_id);
  await sees("Verified: the check passes only with the task's own changes to it, which were allowed.");
  await press('Merge');
  await sees('Merged 1 file');
  expect(read('test/sum.test.js')).toContain('-1');
  await press('Undo');
  await sees('Undid 1 file');
  expect(read('test/sum.test.js')).toBe(TESTED_SUM['test/sum.test.js']);
});

test("a task's checked answer has a pane, and the metrics can be narrowed to a tag", async () => {
  const { page, press, sees, runTask } = await usePage({ script: [{ say: JSON.stringify({ found: MARKUP }) }] });
  await runTask({ name: 'Search', tags: ['night'], output_schema: { type: 'object' } });
  await runTask({ verify: 'false', max_rounds: 1 });
  await page.getByText('Search', { exact: true }).click();
  await press('Answer');
  await sees(/"found": "<img/);
  await page.getByRole('link', { name: 'Metrics' }).click();
  const outcomes = (name: RegExp) => page.getByRole('img', { name }).first().waitFor();
  await outcomes(/1 completed, 1 failed/);
  await page.getByLabel('Filter by tag').selectOption('night');
  await outcomes(/1 completed, 0 failed/);
});
