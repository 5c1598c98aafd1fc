import { expect, test } from 'vitest';
import { WAIT } from '../../support/home.ts';
import { useLegate } from '../../support/in-process.ts';
import { startClaude } from '../../support/rigs/claude.ts';
import { delegate } from './subjects.ts';

test.each(['read_only', 'safe'])(
  'in %s mode a to-do runs unasked, and a rule stops a sub-agent',
  async (permission_mode) => {
    const todo = { tool: 'TaskCreate', input: { subject: 'Pick quinces', description: 'All of them.' } };
    const legate = await useLegate({ agent: startClaude, script: [todo, delegate(), { say: 'Done.' }] });
    const view = await legate.call('cli_delegate', {
      prompt: 'Go.',
      permission_mode,
      disallowed_tools: ['Task'],
      ...WAIT,
    });
    expect(view).toMatchObject({ status: 'idle', result: 'Done.' });
    expect(legate.rig.requests.flatMap(({ toolResults }) => toolResults)).toEqual([
      expect.stringContaining('Task #1 created'),
      expect.stringContaining('The rule `Task` forbids it'),
    ]);
  },
);
