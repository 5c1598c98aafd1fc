import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { repositoryNotes } from '../../src/agents/repository-notes.ts';
import { LIMITS } from '../../src/core/limits.ts';
import { makeScratch, writeFiles } from '../support/scratch.ts';

let scratch: ReturnType<typeof makeScratch>;
beforeEach(() => {
  scratch = makeScratch();
  writeFiles(scratch.root, { 'AGENTS.md': 'above' });
});
afterEach(() => scratch.remove());

const bodies = (notes: string) => notes.split('\n').filter((line) => line && !line.startsWith('# Instructions'));

test('notes run from the git root down to the folder, and no further either way', () => {
  scratch.commit({ 'AGENTS.md': 'root', 'a/b/AGENTS.md': 'near', 'a/b/c/AGENTS.md': 'below' });
  expect(bodies(repositoryNotes(join(scratch.cwd, 'a/b')))).toEqual(['root', 'near']);
});

test('outside git only the folder itself counts', () => {
  expect(repositoryNotes(scratch.cwd)).toBe('');
  writeFiles(scratch.cwd, { 'AGENTS.md': 'here' });
  expect(bodies(repositoryNotes(scratch.cwd))).toEqual(['here']);
});

test('each folder gives the first name that has text', () => {
  scratch.commit({ 'A.md': ' \n', 'B.md': 'root b', 'sub/A.md': 'sub a', 'sub/B.md': 'sub b' });
  expect(bodies(repositoryNotes(join(scratch.cwd, 'sub'), ['A.md', 'B.md']))).toEqual(['root b', 'sub a']);
});

test('a link is followed inside the repository only, and a folder is no file', () => {
  scratch.commit({ 'CLAUDE.md': 'linked' });
  mkdirSync(join(scratch.cwd, 'a/b/c/AGENTS.md'), { recursive: true });
  symlinkSync('CLAUDE.md', join(scratch.cwd, 'AGENTS.md'));
  symlinkSync('../../AGENTS.md', join(scratch.cwd, 'a/AGENTS.md'));
  symlinkSync('../../.git/config', join(scratch.cwd, 'a/b/AGENTS.md'));
  expect(bodies(repositoryNotes(join(scratch.cwd, 'a/b/c')))).toEqual(['linked']);
});

test('a long file is cut and says so, without crowding out a nearer one', () => {
  scratch.commit({ 'AGENTS.md': 'é'.repeat(LIMITS.repositoryNotesBytes), 'sub/AGENTS.md': 'near' });
  const [root, cut, near] = bodies(repositoryNotes(join(scratch.cwd, 'sub')));
  expect(root).toBe('é'.repeat((LIMITS.repositoryNotesBytes - 'near'.length) / 2));
  expect(cut).toContain('Cut here');
  expect(near).toBe('near');
});
