import { expect, test } from 'vitest';
import { coerce } from '../../src/core/coerce.ts';
import { validate } from '../../src/core/validate.ts';
import { OPERATIONS } from '../../src/operations/contract/index.ts';

const read = (tool, input) => validate(OPERATIONS[tool].input, coerce(OPERATIONS[tool].input, input));

test.each([
  ['max_rounds', ' 3', 3],
  ['max_budget_usd', '0.5', 0.5],
  ['worktree', 'true', true],
  ['check_first', 'False', false],
  ['tags', '["a", "b"]', ['a', 'b']],
  ['protect', 'test/**/*.{js,ts}', ['test/**/*.{js,ts}']],
  ['protect', '[ab]*.ts', ['[ab]*.ts']],
  ['allowed_tools', 'Bash(cut -d, *)', ['Bash(cut -d, *)']],
  ['prompt', '3', '3'],
  ['prompt', '[1]', '[1]'],
  ['verify', 'true', 'true'],
  ['verify', '', undefined],
  ['priority', '', undefined],
  ['max_rounds', '', undefined],
  ['tags', null, undefined],
])('%s: %j is read as %j', (name, given, expected) => {
  expect(read('task', { prompt: 'Go', [name]: given })[name]).toEqual(expected);
});

test.each([
  ['max_rounds', 'three', /must be of type number; got "three"/],
  ['max_rounds', '2.5', /must be of type int/],
  ['max_budget_usd', '1,5', /must be of type number/],
  ['max_budget_usd', ' ', /must be of type number/],
  ['worktree', 'maybe', /must be of type boolean/],
  ['protect', 'test/**, docs/**', /Write a list as/],
  ['protect', "['test/**']", /Write a list as/],
  ['protect', '["test/**"', /Write a list as/],
  ['allowed_tools', 'Bash(ls), Bash(pwd)', /Write a list as/],
  ['verify', true, /must be of type string/],
  ['prompt', '', /prompt is empty/],
  ['prompt', null, /prompt is required/],
  ['verfy', '', /Did you mean "verify"/],
])('%s: %j is refused', (name, given, expected) => {
  expect(() => read('task', { prompt: 'Go', [name]: given })).toThrow(expected);
});

test('nested steps, objects and the arguments of other tools are read the same way', () => {
  const inner = JSON.stringify([{ prompt: '3', max_rounds: '2', model: null, verify: '' }]);
  expect(read('task_flow', { route: 'chain', prompt: '', steps: [JSON.stringify({ steps: inner })] })).toEqual({
    route: 'chain',
    steps: [{ steps: [{ prompt: '3', max_rounds: 2 }] }],
  });
  expect(read('task_command', { command: 'ls', env: '{"A": ""}' })).toEqual({ command: 'ls', env: { A: '' } });
  expect(read('task_status', { task_ids: 't_1', cursor: null, query: '' })).toEqual({ task_ids: ['t_1'] });
  expect(read('pool', { action: '', size: '2' })).toEqual({ action: 'status', size: 2 });
});
