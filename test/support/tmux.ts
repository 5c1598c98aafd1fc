import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { findExecutable } from '../../src/system/executables.ts';
import type { Setup } from './installation.ts';
import { eventually, useLegate } from './legate.ts';
import { testWith } from './needs.ts';
import { SYSTEM_PATH } from './scratch.ts';

export const tmuxTest = testWith(findExecutable('tmux', { PATH: SYSTEM_PATH }));

/** `useLegate`, with a real tmux server on a socket of its own that ends with the test. */
export async function useTmux({ config = '', ...setup }: Setup = {}) {
  const legate = await useLegate(setup);
  const options = ['-S', join(legate.scratch.root, 'tmux.sock')];
  legate.configure(`${config}\n[tmux]\ncommand = ${JSON.stringify(['tmux', ...options])}`);
  const tmux = (...args: string[]) =>
    execFileSync('tmux', [...options, '-u', ...args], { env: legate.env, encoding: 'utf8', stdio: 'pipe' }).trimEnd();
  const attempt = (...args: string[]) => {
    try {
      return tmux(...args);
    } catch {
      return '';
    }
  };
  onTestFinished(() => void attempt('kill-server'));
  const screen = (session: string) => tmux('capture-pane', '-p', '-t', `=${session}:`);
  return {
    ...legate,
    tmux,
    screen,
    sessions: () => attempt('list-sessions', '-F', '#{session_name}').split('\n').filter(Boolean),
    open: (session: string, ...command: string[]) =>
      tmux('new-session', '-d', '-x', '100', '-y', '30', '-s', session, '-c', legate.cwd, ...command),
    press: (session: string, ...keys: string[]) => tmux('send-keys', '-t', `=${session}:`, ...keys),
    shows: (session: string, text: string) =>
      eventually(() => screen(session).includes(text)).catch(() => {
        throw new Error(`The pane never showed "${text}":\n${screen(session)}`);
      }),
  };
}
