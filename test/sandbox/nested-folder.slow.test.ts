import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { openSandbox } from '../../src/sessions/confinement.ts';
import { openLegate, openServices, WAIT } from '../support/in-process.ts';
import { test } from './support.ts';

test("a nested child's folder that has become a link to another's worktree gets no sandbox", async ({
  onTestFinished,
}) => {
  const legate = await openLegate({ files: { 'README.md': 'hello\n' } });
  const { services, close } = openServices(legate.home);
  onTestFinished(() => close().then(() => legate.close()));
  const owner = await legate.call('cli_delegate', { prompt: 'Wait.', ...WAIT });
  const other = await legate.call('cli_delegate', { prompt: 'Wait.', worktree: true, ...WAIT });
  const link = join(legate.cwd, 'part');
  symlinkSync(other.worktree.path, link);
  const permissions = { mode: 'auto', allowedTools: [], disallowedTools: [], protect: [] };
  const open = (cwd: string) =>
    openSandbox(
      { id: 's_nested', cwd, permissions, ownerId: owner.session_id, env: legate.env },
      { onWalls: () => '' },
      services,
    ).then((sandbox) => sandbox.close());

  await expect(open(link)).rejects.toThrow('now leads out of');
  // A worktree that Legate made for the work is named by its own path.
  await expect(open(other.worktree.path)).resolves.toBeUndefined();
});
