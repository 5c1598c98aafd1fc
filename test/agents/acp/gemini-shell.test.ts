import { expect, test } from 'vitest';
import { geminiProfile } from '../../../src/agents/acp/profiles/gemini/profile.ts';
import { unwrapped } from '../../../src/agents/acp/profiles/gemini/shell.ts';

test.each([
  [' npm test\n', 'npm test'],
  ["bash -c 'npm test'", 'npm test'],
  [`/bin/sh -c "zsh -c 'npm test'"`, 'npm test'],
  ["bash -c 'a' && b", "bash -c 'a' && b"],
  ["bash -c 'a' 'b'", "bash -c 'a' 'b'"],
  ['bash -c "a" && b', 'bash -c "a" && b'],
  ['bash -lc a', 'bash -lc a'],
  ['ssh -c cipher host', 'ssh -c cipher host'],
  ['./cmd /tmp/file', './cmd /tmp/file'],
])('for %j Gemini CLI runs %j', (title, runs) => {
  expect(unwrapped(title)).toBe(runs);
  expect(geminiProfile.objection({ toolCallId: '1', kind: 'execute', title }, undefined)).toBeUndefined();
});

test.each([
  'bash -c git push',
  'any/BASH -c git push',
  'bash -c "echo \\$HOME"',
  `bash -c 'sh -c git push'`,
  'cmd /c git push',
  '"a b/pwsh.exe" -Command git push',
])('%j is rejected, since Gemini CLI would run something that it does not show', (title) => {
  expect(geminiProfile.objection({ toolCallId: '1', kind: 'execute', title }, undefined)).toContain('by itself');
});
