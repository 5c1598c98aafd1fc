import { expect, test } from 'vitest';
import { useLegate, WAIT } from '../../support/legate.ts';
import { startCodexCodeMode, subAgentStep } from '../../support/rigs/codex.ts';
import { writeFiles } from '../../support/scratch.ts';
import { PIXEL } from './subjects.ts';

const GOAL = 'the main goal';
const inLoginShell = (cmd: string) => ({ tool: 'exec_command', input: { cmd } });

test('in the real sandbox Codex keeps its tools, skills, images and sub-agents, and its login stays hidden', async () => {
  const main = [
    inLoginShell('command -v rg legate; cat ~/.codex/skills/tidy/SKILL.md'),
    inLoginShell(`echo ${PIXEL} | base64 -d > /tmp/shot.png`),
    { tool: 'view_image', input: { path: '/tmp/shot.png' } },
    subAgentStep('gpt-6.3-astra', 'spawn_agent', { message: 'Look.', task_name: 'part', fork_turns: 'none' }),
  ];
  const sub = [inLoginShell('sh look.sh')];
  const legate = await useLegate({
    agent: startCodexCodeMode,
    config: 'sandbox.mode = "on"',
    files: {
      'look.sh': 'cat ~/.codex/config.toml "$CODEX_HOME/config.toml" > seen; echo "key=$OPENAI_API_KEY" >> seen',
    },
    env: { OPENAI_API_KEY: 'dummy-key' },
    script: ({ whole }) => (whole.includes(GOAL) ? main : sub).shift() ?? { say: 'Done.' },
  });
  writeFiles(legate.scratch.home, { '.codex/skills/tidy/SKILL.md': '---\nname: tidy\ndescription: A.\n---\nTidy up.' });
  const view = await legate.call('cli_delegate', { prompt: GOAL, permission_mode: 'auto', effort: 'high', ...WAIT });

  expect(view, JSON.stringify(view)).toMatchObject({ status: 'idle', result: 'Done.' });
  const results = legate.rig.requests.map(({ toolResults }) => toolResults.join());
  expect(results[1]).toMatch(/codex-path\/rg.*bin\/legate.*Tidy up/s);
  expect(results[3]).toContain('data:image/png');
  expect(legate.read('seen')).toBe('key=\n');
  expect(legate.rig.requests[0].body.reasoning.effort).toBe('high');
});
