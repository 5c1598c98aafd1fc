import { expect, test } from 'vitest';
import { WAIT } from '../support/legate.ts';
import { BROKEN_SUM, FIX_SUM, SUM_CHECK } from '../support/plays.ts';
import { useServer } from '../support/serve.ts';

test('the built package holds a command, verifies a fix, and shows the task at each door', async () => {
  const legate = await useServer({ files: BROKEN_SUM, script: [{ run: 'touch ../outside' }, ...FIX_SUM] });
  const { task_id, pending_approvals } = await legate.runTask({ verify: SUM_CHECK, reviewer: 'parent' });
  expect(pending_approvals).toMatchObject([{ command: 'touch ../outside' }]);
  expect(legate.exists('../outside')).toBe(false);

  const { approval_id } = pending_approvals[0];
  const { task } = await legate.call('cli_approve', { approval_id, decision: 'allow_once', ...WAIT });
  expect(task).toMatchObject({ status: 'completed', verified: true });
  expect(legate.exists('../outside')).toBe(true);
  expect((await legate.cli(['diff', task_id])).stdout).toContain('a + b');
  expect(await legate.get(`/api/tasks/${task_id}`)).toMatchObject({ state: 'completed' });
});
