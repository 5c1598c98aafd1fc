import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { setKey } from '../../src/cli/install/toml-edit.ts';

const set = (text: string, value: unknown) => setKey(text, ['a', 'b'], 'names', value, 'config.toml');

test.each([
  ['no table', '# keep\nx = 1', ['new']],
  ['a table', '[a."b"] # keep\nx = 1\n[c]\nnames = []\n', ['new']],
  ['an inline table', '[a]\nb = { x = 1 } # keep\n', ['new']],
  ['a list of several lines', '[c]\nnames = ["c"]\n[a.b]\nnames = [\n  "old", # keep\n]\n', ['new', 'old']],
  ['an empty list', 'a.b.names = [] # keep\n', ['new']],
  ['a list that shrinks', '[a.b]\nnames = ["new", "old"] # keep\n', ['old']],
  ['a switch', '[a.b]\r\nnames = true # keep\r\n', { enabled: true, 'odd key': ['$&'] }],
  ['a text that looks like the table', 'x = """\n[a.b]\n""" # keep\n', 1],
])('a key is set in a file with %s, and its comments stay', (_, text, value) => {
  const edited = set(text, value);
  expect(parse(edited).a.b.names).toEqual(value);
  expect(edited).toContain('# keep');
});

test('a file that cannot be edited is named, with the line to add', () => {
  expect(() => set('a = { x = 1 }', ['new'])).toThrow('Under [a.b], set this yourself:\nnames = ["new"]');
  expect(() => set('x = 1\noops', 1)).toThrow('config.toml, line 2');
});
