import { expect, test } from 'vitest';
import { judge } from '../../src/policy/policy.ts';
import { protectMatcher } from '../../src/policy/protect.ts';
import { contextWith, exceptions, judgeCommand, judgeFile } from './support.ts';

test.each(['deny', 'ask'])('a path under %s is covered however a Mac lets it be spelled', (verdict) => {
  const changes = {
    allow: ['Read(//**)'],
    [verdict]: ['Read(private/**)', 'Read(caf\u00e9/**)', 'Read(~/Notes/**)', 'Edit(*.LOCK)', 'Read(straße/**)'],
  };
  const commands = [
    'cat Private/n.txt',
    'cd PRIVATE && cat *.txt',
    'cat /home/dev/APP/private/n.txt',
    'cat /HOME/dev/notes/a.md',
    'cat CAFE\u0301/menu.txt',
    'cat pri\u200cvate/n.txt',
    'cat ſtrasse/a.txt',
    'echo > yarn.lock',
  ];
  expect(exceptions(verdict, commands, changes)).toEqual([]);
  expect(judgeFile('read', 'Private/n.txt', changes).verdict).toBe(verdict);
  expect(judgeCommand('cat privateer/n.txt', changes).verdict).toBe('allow');
});

test('a command or tool rule that restricts ignores case, except in short options', () => {
  const changes = { deny: ['cat notes.txt', 'git push *', 'ls -R *', 'mcp__db'] };
  expect(exceptions('deny', ['cat Notes.TXT', 'git PUSH', 'ENV git push', 'LS -R', 'RM -rf /'], changes)).toEqual([]);
  expect(judgeCommand('ls -r', changes).verdict).toBe('allow');
  const context = contextWith(changes);
  expect(judge({ kind: 'other', tool: 'mcp__DB__drop', detail: '', cwd: '/' }, context).verdict).toBe('deny');
});

test('an allow rule covers only its own spelling', () => {
  const changes = { allow: ['Read(~/notes/**)', 'Read(~/caf\u00e9/**)', 'curl example.com/a'] };
  const others = ['cat ~/Notes/a.md', 'cat ~/cafe\u0301/a.md', 'curl example.com/A', 'cat /home/dev/APP/a', 'LS'];
  expect(exceptions('ask', others, changes)).toEqual([]);
  expect(exceptions('allow', ['cat ~/notes/a.md', 'cat ~/caf\u00e9/a.md'], changes)).toEqual([]);
});

test('protect ignores case and accents, in commands and after a round', () => {
  const protect = ['spec/Unit/**', 'r\u00e9sum\u00e9.md', 'a/B.txt'];
  const commands = [
    'touch SPEC/unit/a.rb',
    'mv Spec old',
    'rm RE\u0301SUME\u0301.md',
    'rm A/b*',
    'touch /home/dev/App/a/b.txt',
  ];
  expect(exceptions('deny', commands, { protect })).toEqual([]);
  const paths = ['Spec/unit/a.rb', 'docs/re\u0301sume\u0301.md', 'spec/other.rb'];
  expect(paths.map(protectMatcher(protect))).toEqual([true, true, false]);
});

test("credentials, agents' config and Legate's state are known in those spellings too", () => {
  expect(exceptions('ask', ['cat ſecrets.json', 'touch AGENTſ.md'])).toEqual([]);
  expect(exceptions('deny', ['cat ~/.le\u200cgate/legate.db', 'mv /home/DEV/.LEGATE x', 'rm -r /users'])).toEqual([]);
});
