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

test('imports are followed from the file that names them, once each, and not from within code', () => {
  scratch.commit({
    'AGENTS.md': 'See @docs/a.md. Mail me@b.md, `@b.md`\n```\n@b.md\n```\n@with\\ space.md#part',
    'docs/a.md': 'a @./deeper/c.md @../AGENTS.md',
    'docs/deeper/c.md': 'c @../a.md',
    'b.md': 'b',
    'with space.md': 'spaced',
  });
  const files = (followsImports: boolean) =>
    repositoryNotes(scratch.cwd, ['AGENTS.md'], { followsImports }).match(/(?<=# Instructions from .*project\/).*/g);
  expect(files(true)).toEqual(['AGENTS.md', 'docs/a.md', 'docs/deeper/c.md', 'with space.md']);
  expect(files(false)).toEqual(['AGENTS.md']);
});

test('an import or a link that leaves the repository or names a credential is not followed', () => {
  const secrets = ['.env', 'deploy/id_rsa', '.claude/settings.local.json', '.mcp.json'];
  const imports = [...secrets, '../AGENTS.md', join(scratch.root, 'AGENTS.md'), '.git/config', 'out.md', 'env.md'];
  scratch.commit({
    'AGENTS.md': imports.map((path) => `@${path}`).join(' '),
    ...Object.fromEntries(secrets.map((path) => [path, 'secret'])),
    'sub/other': '',
  });
  symlinkSync('../AGENTS.md', join(scratch.cwd, 'out.md'));
  symlinkSync('.env', join(scratch.cwd, 'env.md'));
  symlinkSync('../.env', join(scratch.cwd, 'sub/AGENTS.md'));
  const notes = repositoryNotes(join(scratch.cwd, 'sub'), ['AGENTS.md'], { followsImports: true });
  expect(bodies(notes)).toEqual([expect.stringMatching(/^@\.env /)]);
});
