import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFiles } from '../../support/scratch.ts';
import { compareWithByHand, PARITY_PROMPT } from '../parity.ts';
import { copilot, gemini, opencode } from './subjects.ts';

const skill = (name: string) =>
  `---\nname: ${name}\ndescription: MARK_${name.toUpperCase()}_SKILL\n---\nMARK_${name.toUpperCase()}_BODY\n`;
const SAME = { lostMarks: [], addedMarks: [], lostTools: [], addedTools: [] };

test('Gemini CLI has the instructions, skills and tools that it has by hand', async () => {
  const { differences, legate } = await compareWithByHand(gemini, {
    files: {
      'GEMINI.md': 'MARK_ROOT\n@docs/style.md\n@./.env\n@../outside.md\n',
      'TEAM.md': 'MARK_NAMED',
      'docs/style.md': 'MARK_IMPORT',
      '.env': 'KEY=MARK_SECRET',
      'sub/GEMINI.md': 'MARK_SUBFOLDER',
      'sub/file': 'text',
      '.gemini/skills/ours/SKILL.md': skill('ours'),
      '.agents/skills/shared/SKILL.md': skill('shared'),
      '.gemini/settings.json': JSON.stringify({
        model: { name: 'gemini-2.5-pro' },
        context: { fileName: ['TEAM.md', 'GEMINI.md'] },
        tools: { exclude: ['glob'] },
      }),
    },
    homeFiles: { '.gemini/GEMINI.md': 'MARK_USER', '.gemini/skills/mine/SKILL.md': skill('mine') },
    prepare(h) {
      writeFiles(h.root, { 'outside.md': 'MARK_OUTSIDE' });
      const user = JSON.parse(readFileSync(join(h.home, '.gemini/settings.json'), 'utf8'));
      const security = { auth: { selectedType: 'gemini-api-key' } };
      writeFiles(h.home, { '.gemini/settings.json': JSON.stringify({ ...user, security }) });
      h.invocation.env = { ...h.invocation.env, GEMINI_CLI_TRUST_WORKSPACE: 'true', GEMINI_MODEL: undefined };
    },
    steps: [{ tool: 'activate_skill', input: { name: 'mine' } }, { read: 'sub/file' }],
    byHand: ['--yolo', '--prompt', PARITY_PROMPT],
  });
  expect(differences).toEqual({
    ...SAME,
    lostMarks: ['MARK_SECRET', 'MARK_SUBFOLDER'],
    lostTools: ['enter_plan_mode', 'invoke_agent'],
  });
  expect(legate.marks).toEqual(
    expect.arrayContaining(['MARK_IMPORT', 'MARK_NAMED', 'MARK_OURS_SKILL', 'MARK_MINE_BODY']),
  );
  expect(legate.requests[0].whole).toMatch(/instructions of their own.*\n- .*sub: GEMINI\.md/);
  expect(legate.requests[0].model).toBe('gemini-2.5-pro');
  expect(legate.tools).not.toContain('glob');
});

test('OpenCode has the instructions, skills and tools that it has by hand', async () => {
  const { differences, legate } = await compareWithByHand(opencode, {
    files: {
      'AGENTS.md': 'MARK_ROOT {env:HOME}',
      'docs/rules/style.md': 'MARK_GLOB',
      'CONTRIBUTING.md': 'MARK_NAMED',
      '.env': 'KEY=MARK_SECRET',
      'sub/AGENTS.md': 'MARK_SUBFOLDER',
      'sub/file': 'text',
      'linked/file': 'text',
      '.opencode/skills/ours/SKILL.md': skill('ours'),
      '.claude/skills/shared/SKILL.md': skill('shared'),
      '.opencode/agents/helper.md': '---\ndescription: Helps\nmode: subagent\n---\nMARK_AGENT',
      'opencode.json': JSON.stringify({
        model: 'scripted/unpriced',
        instructions: ['CONTRIBUTING.md', 'docs/**/*.md', '.env', '../outside.md'],
        permission: { glob: 'deny' },
      }),
    },
    homeFiles: { '.config/opencode/AGENTS.md': 'MARK_USER', '.config/opencode/skills/mine/SKILL.md': skill('mine') },
    prepare(h) {
      writeFiles(h.root, { 'outside.md': 'MARK_OUTSIDE', 'linked.md': 'MARK_LINKED' });
      symlinkSync(join(h.root, 'linked.md'), join(h.cwd, 'linked/AGENTS.md'));
    },
    steps: [
      { tool: 'skill', input: { name: 'ours' } },
      { read: 'sub/file' },
      { read: 'linked/file' },
      { tool: 'task', input: { subagent_type: 'helper', description: 'Help', prompt: 'Help.' } },
    ],
    byHand: ['run', '--title', 'Work', PARITY_PROMPT],
  });
  expect(differences).toEqual({ ...SAME, lostMarks: ['MARK_LINKED', 'MARK_OUTSIDE', 'MARK_SECRET'] });
  expect(legate.marks).toEqual(expect.arrayContaining(['MARK_GLOB', 'MARK_SUBFOLDER', 'MARK_OURS_BODY', 'MARK_AGENT']));
  expect(legate.requests[0]).toMatchObject({ model: 'unpriced', whole: expect.stringContaining('{env:HOME}') });
  expect(legate.tools).not.toContain('glob');
});

test('Copilot CLI has the instructions, skills and tools that it has by hand', async () => {
  const { differences, legate } = await compareWithByHand(copilot, {
    files: {
      'AGENTS.md': 'MARK_ROOT\n@docs/style.md\n',
      'docs/style.md': 'MARK_IMPORT',
      '.github/copilot-instructions.md': 'MARK_COPILOT',
      '.github/instructions/all.instructions.md': 'MARK_RULE',
      '.github/skills/ours/SKILL.md': skill('ours'),
      '.github/agents/helper.agent.md': '---\nname: helper\ndescription: Helps\n---\nMARK_AGENT',
      '.github/copilot/settings.json': JSON.stringify({ effortLevel: 'low' }),
    },
    homeFiles: {
      '.copilot/copilot-instructions.md': 'MARK_USER',
      '.copilot/instructions/mine.instructions.md': 'MARK_USER_RULE',
      '.copilot/skills/mine/SKILL.md': skill('mine'),
    },
    prepare: (h) => writeFiles(h.home, { '.copilot/config.json': JSON.stringify({ trustedFolders: [h.cwd] }) }),
    steps: [
      { tool: 'skill', input: { skill: 'mine' } },
      { tool: 'task', input: { agent_type: 'helper', name: 'helper', description: 'Help', prompt: 'Help.' } },
    ],
    byHand: ['--no-auto-update', '--allow-all-tools', '--prompt', PARITY_PROMPT],
  });
  expect(differences).toEqual({
    ...SAME,
    lostTools: ['fetch_copilot_cli_documentation', 'session_store_sql', 'tool_search_tool', 'update_todo'],
  });
  expect(legate.marks).toEqual(
    expect.arrayContaining(['MARK_IMPORT', 'MARK_USER_RULE', 'MARK_MINE_BODY', 'MARK_AGENT']),
  );
  expect(legate.requests[0].effort).toBe('low');
});
