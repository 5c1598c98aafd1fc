import { expect, onTestFinished } from 'vitest';
import { testWith } from '../support/needs.ts';
import { useServer } from '../support/serve.ts';
import { CHROMIUM, openBrowser } from '../web/browser.ts';
import { CHECK, children, landingCalls, PROJECT } from './project.ts';

const test = testWith(CHROMIUM);

test('work lands by MCP, the command line, HTTP and the page', async () => {
  const legate = await useServer({ files: PROJECT, script: children() });
  const { finish, land, git } = landingCalls(legate);
  expect(await land(await finish('touch a'))).toMatchObject({ status: 'completed', merged: true });

  const run = await legate.cli(['run', 'Run: touch b', '--verify', CHECK, '--land', 'merge']);
  expect([run.exitCode, run.stdout]).toEqual([0, expect.stringContaining('Landed on main')]);
  const byCommand = await finish('touch c');
  expect((await legate.cli(['wait', byCommand])).stdout).toContain(`legate land ${byCommand}`);
  const { exitCode, stdout, stderr } = await legate.cli(['land', 't_none', byCommand, '--wait']);
  expect([exitCode, stdout, stderr]).toEqual([
    2,
    expect.stringContaining('Landed on main'),
    expect.stringContaining('t_none'),
  ]);

  const byHttp = await finish('touch d');
  expect((await legate.post(`/api/tasks/${byHttp}/land`, { land: 'push' })).status).toBe(400);
  await legate.post(`/api/tasks/${byHttp}/land`, { land: 'pr' });
  expect(await legate.reach(byHttp, 'failed')).toMatchObject({
    error: expect.stringContaining('has no remote'),
    landing: { mode: 'pr', branch: 'main' },
  });
  expect((await legate.post(`/api/tasks/${byHttp}/land`, { land: 'merge' })).body.notice).toBe(
    'Queued to land on main.',
  );
  expect(await legate.reach(byHttp, 'completed')).toMatchObject({ merged: true, landing: null, prUrl: null });

  const byPage = await finish('touch e');
  const { context, page } = await openBrowser(legate.scratch.home);
  onTestFinished(() => context.close());
  await page.goto(JSON.parse((await legate.cli(['ui', '--no-open', '--json'])).stdout).link);
  await page.locator('.list .title').getByText('touch e').click();
  await page.getByRole('button', { name: 'Land', exact: true }).waitFor();
  await page.getByRole('button', { name: 'Land', exact: true }).click();
  await page.getByText('Landed on main').first().waitFor();
  await legate.wait(byPage);
  expect(git('ls-files', '?')).toBe('a\nb\nc\nd\ne');
});
