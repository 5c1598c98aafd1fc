import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { dialogIn, isAtShell, isWorking } from '../../../src/tasks/pilot/screen.ts';

/** Captured from the pinned agent CLIs in tmux, on scripted models. A file's name ends with what it shows. */
const SCREENS = new URL('screens/', import.meta.url);

function stateOf(text: string, typed?: string) {
  const screen = { lines: text.split('\n') };
  return dialogIn(screen, typed) ? 'dialog' : isWorking(screen) ? 'working' : 'idle';
}

test.each(readdirSync(SCREENS))('%s is read as what it is', (name) => {
  const text = readFileSync(new URL(name, SCREENS), 'utf8');
  expect(name).toMatch(new RegExp(`-${stateOf(text)}\\.txt$`));
  if (name.includes('dialog')) expect(stateOf(text, text.replaceAll('\n', ' '))).toBe('dialog');
});

test.each([
  ['Overwrite it? [y/N]', 'dialog'],
  ['Run shell command? (Y)es/(N)o [Yes]:', 'dialog'],
  ['[sudo] password for me:', 'dialog'],
  ['Allow this? (y/n)\n>', 'dialog'],
  ['Which one?\n❯ 1. Postgres\n  2. SQLite', 'dialog'],
  ['Overwrite it? [y/N] y\nDone.', 'idle'],
  ['● 1. Yes, I fixed it\n  2. No tests fail\n● Do you want to proceed?\n────\n❯\n────', 'idle'],
  ['Thinking...', 'working'],
  ['Thinking...\nHere it is.\n>', 'idle'],
])('%j is %s', (text, state) => {
  expect(stateOf(text)).toBe(state);
});

test("the pilot's own text is no dialog", () => {
  expect(stateOf('────\n❯ Yes, go on\n────', 'Yes, go on')).toBe('idle');
});

test.each([
  ['bash', ['-bash'], '❯', true],
  ['bash', ['bash', '--rcfile', 'rc', '-i'], '❯', true],
  ['zsh', undefined, '❯', true],
  ['ssh', ['ssh', 'box'], 'me@box:~$ ', true],
  ['docker', ['docker', 'exec'], '/ # ', true],
  ['bash', ['bash', '-c', 'claude; exec bash'], '❯', false],
  ['sh', ['/bin/sh', 'start-agent.sh'], '❯', false],
  ['node', ['node'], '❯ it costs 5$', false],
])('%s, run as %j with the cursor at %j, is a shell: %s', (program, words, line, isShell) => {
  expect(isAtShell({ program, commandLine: words, lines: [line], cursorRow: 0 })).toBe(isShell);
});
