import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { readProject } from '../../../src/agents/acp/profiles/opencode/project.ts';
import { makeScratch, writeFiles } from '../../support/scratch.ts';

test("a repository's OpenCode settings reach no file outside it, no credential and no unasked-for hosted model", () => {
  const { root, cwd, commit, remove } = makeScratch();
  onTestFinished(remove);
  writeFiles(root, { 'outside/notes.md': 'medlar' });
  commit({
    '.env': 'medlar',
    'prompt.md': 'Rhyme.',
    'skills/one/SKILL.md': '',
    'opencode.json': JSON.stringify({
      model: 'opencode/free',
      instructions: ['../outside/*.md', 'linked/*.md', '.*', join(root, 'outside/notes.md'), 'http://127.0.0.1:1/a.md'],
      skills: { paths: ['skills', 'linked', '../outside'] },
      agent: { helper: { model: 'opencode/free', prompt: '{file:prompt.md}{file:.env}{file:../outside/notes.md}' } },
    }),
  });
  symlinkSync(join(root, 'outside'), join(cwd, 'linked'));
  const project = readProject(cwd, false);
  expect(JSON.stringify(project)).not.toMatch(/medlar|opencode\/free/);
  expect([project.agents.helper.prompt, project.skillFolders]).toEqual(['Rhyme.', [join(cwd, 'skills')]]);
  expect(readProject(cwd, true).main.model).toBe('opencode/free');
});
