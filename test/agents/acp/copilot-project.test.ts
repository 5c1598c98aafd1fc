import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { hasAgentWithServers } from '../../../src/agents/acp/profiles/copilot/project.ts';
import { makeScratch, writeFiles } from '../../support/scratch.ts';

test("a repository's sub-agent that is a link to a device is not read, and counts as one with servers", () => {
  const { cwd, home, remove } = makeScratch();
  onTestFinished(remove);
  writeFiles(cwd, { '.github/agents/plain.md': '---\ndescription: Plain\n---\nHelp.' });
  expect(hasAgentWithServers(cwd, home)).toBe(false);
  symlinkSync('/dev/null', join(cwd, '.github/agents/device.md'));
  expect(hasAgentWithServers(cwd, home)).toBe(true);
});
