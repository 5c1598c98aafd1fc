import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { compareWithByHand, PARITY_PROMPT } from '../parity.ts';
import { delegate, REAL } from './subjects.ts';

const page = (fields: string, text: string) => `---\n${fields}\n---\n${text}\n`;
const BY_HAND = ['-p', PARITY_PROMPT, '--permission-mode', 'default', '--allowedTools', 'Bash,Read,Write,Skill,Agent'];

/** Tools that are loaded on demand are only named in the text. */
function toolsOf({ tools, whole }) {
  return [...tools, ...(/deferred tools are now available.*\n((?:\w+\n)+)/.exec(whole)?.[1].trim().split('\n') ?? [])];
}

test('the same instructions and tools reach the model as by hand, but for what docs/agents.md lists', async () => {
  const { legate, byHand, differences } = await compareWithByHand(REAL, {
    files: {
      'CLAUDE.md': 'MARK_ROOT @docs/style.md @.env `@docs/quoted.md`\n\n<!-- MARK_COMMENT -->\n',
      'CLAUDE.local.md': 'MARK_LOCAL',
      'AGENTS.md': 'MARK_UNUSED',
      '.env': 'MARK_CREDENTIAL',
      'docs/style.md': 'MARK_IMPORT @deeper.md',
      'docs/deeper.md': 'MARK_DEEPER',
      'docs/quoted.md': 'MARK_QUOTED',
      '.claude/CLAUDE.md': 'MARK_BESIDE',
      '.claude/settings.json': JSON.stringify({
        model: 'sonnet',
        effortLevel: 'low',
        permissions: { deny: ['Read(/private/**)', 'Read('] },
        claudeMdExcludes: ['**/excluded.md'],
      }),
      '.claude/rules/deep/plain.md': 'MARK_RULE',
      '.claude/rules/excluded.md': 'MARK_EXCLUDED',
      '.claude/rules/code.md': page('paths:\n  - "read/**/*.{ts,tsx}"', 'MARK_CODE_RULE'),
      '.claude/rules/python.md': page('paths: "*.py"', 'MARK_PYTHON_RULE'),
      '.claude/skills/ship/SKILL.md': page('description: MARK_SKILL', 'Ship it.'),
      '.claude/skills/manual/SKILL.md': page('description: MARK_MANUAL\ndisable-model-invocation: true', 'Never.'),
      '.claude/commands/tidy.md': page('description: MARK_COMMAND', 'Tidy up.'),
      '.claude/agents/picker.md': page(
        'name: picker\ndescription: Use when: MARK_AGENT\ntools: Read, Grep',
        'MARK_PICKER',
      ),
      'read/CLAUDE.md': `MARK_READ\n${'A long line of instructions.\n'.repeat(700)}MARK_READ_END`,
      'read/.claude/skills/near/SKILL.md': page('description: MARK_SUBFOLDER_SKILL', 'Near.'),
      'read/a.ts': '',
      'shown/CLAUDE.md': 'MARK_SHOWN',
      'shown/b.txt': 'b',
      'written/CLAUDE.md': 'MARK_WRITTEN',
      'unvisited/CLAUDE.md': 'MARK_UNVISITED',
      'private/notes.txt': 'MARK_DENIED',
    },
    homeFiles: {
      '.claude/CLAUDE.md': 'MARK_USER',
      '.claude/skills/own/SKILL.md': page('description: MARK_OWN', 'Own.'),
    },
    prepare: (h) => writeFiles(h.root, { 'CLAUDE.md': 'MARK_ABOVE' }),
    byHand: BY_HAND,
    steps: [
      { read: 'read/a.ts' },
      { run: 'cat shown/b.txt' },
      { write: 'written/c.txt', content: 'c' },
      { read: 'private/notes.txt' },
      delegate({ subagent_type: 'picker', run_in_background: false }),
    ],
    toolsOf,
  });
  expect(differences).toEqual({
    lostMarks: ['MARK_CREDENTIAL', 'MARK_SUBFOLDER_SKILL'],
    addedMarks: [],
    lostTools: [
      ...['CronCreate', 'CronDelete', 'CronList', 'EnterWorktree', 'ExitWorktree', 'ListAgents', 'ReportFindings'],
      ...['ScheduleWakeup', 'ToolSearch', 'Workflow'],
    ],
    // By hand it has these only in a terminal, or searches with commands.
    addedTools: ['AskUserQuestion', 'Glob', 'TaskCreate', 'TaskGet', 'TaskList', 'TaskUpdate'],
  });
  expect(legate.marks.join(' ').replaceAll('MARK_', '')).toBe(
    'ABOVE AGENT BESIDE CODE_RULE COMMAND DEEPER IMPORT LOCAL OWN PICKER READ READ_END ROOT RULE SHOWN SKILL USER WRITTEN',
  );
  for (const { requests } of [legate, byHand]) {
    expect(requests[0]).toMatchObject({ model: expect.stringContaining('sonnet'), effort: 'low' });
    expect(requests[0].whole).not.toMatch(/MARK_(READ|CODE_RULE)/);
    expect(requests.find(({ whole }) => whole.includes('MARK_PICKER')).whole).toContain('MARK_ROOT');
  }
});

test("a worktree has its checkout's own files, and a call's model and effort come first", async () => {
  const h = await harness(REAL, { script: [{ read: '../elsewhere/tree/sub/a' }] });
  h.commit({ 'AGENTS.md': 'Prefer quinces.', 'sub/AGENTS.md': 'Avoid medlars.', 'sub/a': 'a' });
  const cwd = join(h.root, 'elsewhere/tree');
  h.git('worktree', 'add', '-q', cwd);
  const settings = { model: 'haiku', effortLevel: 'low', permissions: { deny: ['WebSearch'] } };
  writeFiles(h.cwd, { 'CLAUDE.local.md': 'No figs.', '.claude/settings.local.json': JSON.stringify(settings) });
  const env = { ...h.invocation.env, CLAUDE_CODE_EFFORT_LEVEL: 'medium' };
  const child = await h.start({ cwd, env, model: 'opus', effort: 'max' });
  child.send('Go.');
  await child.turnEnd();
  const request = h.rig.requests.at(-1);
  expect(request).toMatchObject({ model: expect.stringContaining('opus'), effort: 'max' });
  expect(request.whole).toMatch(/Prefer quinces.*No figs.*Avoid medlars/s);
  expect(request.tools).not.toContain('WebSearch');
});
