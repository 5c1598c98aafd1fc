import { expect, test } from 'vitest';
import { answerIn, endsWithAnswer } from '../../src/tasks/output/answer.ts';
import { checkAgainst } from '../../src/tasks/output/schema.ts';
import { useBuiltLegate, useLegate, WAIT } from '../support/in-process.ts';
import { byGoal, goalOf } from '../support/plays.ts';

const FENCE = '```';
const block = (json: string, label = 'json') => `${FENCE}${label}\n${json}\n${FENCE}`;
const says = (value: unknown) => ({ say: `Here it is.\n${block(JSON.stringify(value))}` });
const output_schema = {
  type: 'object',
  properties: { bugs: { type: 'array', items: { type: 'string' } } },
  required: ['bugs'],
  additionalProperties: false,
};

test('the answer is the last JSON of a message, with or without a fence', () => {
  const found = (message: string) => answerIn(message).value;
  expect(found('{"a": 1}')).toEqual({ a: 1 });
  expect(found('Done.\n[\n{"a": 1},\n{"a": 2}\n]')).toEqual([{ a: 1 }, { a: 2 }]);
  expect(found(`${block('1')}\nBetter:\n${block('2', '')}\n${block('ls', 'sh')}\nThat is all.`)).toBe(2);
  expect(found(block(JSON.stringify({ code: block('x') })).replaceAll('\n', '\r\n'))).toEqual({ code: block('x') });
  expect(found(block('null'))).toBe(null);
  expect(answerIn(`${block('1')}\n${block('{oops}')}`).problem).toContain('not valid JSON');
  expect(answerIn('All is well.').problem).toContain('no JSON');
  expect(answerIn(block(`${'['.repeat(9000)}${']'.repeat(9000)}`)).problem).toContain('nests');
  for (const size of [70_000, 500_000]) expect(answerIn(block(`"${'x'.repeat(size)}"`)).problem).toContain('64 KB');
  expect([endsWithAnswer(block('"Shall I?"')), endsWithAnswer(`${block('1')}\nQUESTION: Which?`)]).toEqual([
    true,
    false,
  ]);
});

test('each draft is understood, and a bad or costly schema is told from a wrong answer', async () => {
  const tuple = { $schema: 'http://json-schema.org/draft-07/schema#', items: [{ format: 'date' }, { enum: ['a'] }] };
  expect(await checkAgainst(tuple, '["2026-01-31", "a"]')).toEqual({ problems: [] });
  expect((await checkAgainst(tuple, '["soon", "b"]')).problems).toEqual([
    '/0 must match format "date"',
    '/1 must be equal to one of the allowed values: ["a"]',
  ]);
  for (const [schema, why, value] of [
    [{ requierd: ['a'] }, 'unknown keyword: "requierd"'],
    [{ type: 'text' }, 'must be equal to one of'],
    [{ $ref: 'other.json' }, "can't resolve reference"],
    [{ $ref: '#' }, 'without end'],
    [{ $async: true }, '$async'],
    [{ $schema: 'http://json-schema.org/draft-04/schema#' }, 'none of the drafts'],
    [{ pattern: '^(a+)+$' }, 'takes over 5 s', `"${'a'.repeat(60)}!"`],
  ]) {
    expect((await checkAgainst(schema, value)).invalid).toContain(why);
  }
});

test('a wrong shape is a red round, and only a fitting answer comes back as output', async () => {
  const bugs = ['Shall I go on?'];
  const script = byGoal({ Find: [says({ bugs: [1], more: true }), says({ bugs })], Fail: [says({}), says({})] });
  const legate = await useLegate({ script });
  const task = await legate.runTask({ prompt: 'Find bugs.', output_schema: JSON.stringify(output_schema) });
  expect(task).toMatchObject({ status: 'completed', rounds: 2, verified: false, output: { bugs } });
  expect(task.report).toContain('(see output)');
  const [first, second] = legate.rig.requests;
  expect(first.whole).toContain('additionalProperties');
  expect(second.fresh).toMatch(/additional properties: .{1,2}more.*\/bugs\/0 must be string/s);

  const failed = await legate.runTask({ prompt: 'Fail.', output_schema, verify: 'true', max_rounds: 2 });
  expect(failed).toMatchObject({
    status: 'failed',
    verified: false,
    error: expect.stringContaining("property 'bugs'"),
  });
  expect(failed.output).toBeUndefined();
  const steps = [{ steps: [{ prompt: 'Go.', output_schema: { type: 'text' } }] }];
  expect(await legate.refusal('task_flow', { route: 'chain', steps })).toContain('output_schema cannot be used');
  const huge = { description: 'x'.repeat(20_000) };
  expect(await legate.refusal('task', { prompt: 'Go.', output_schema: huge })).toContain('limit of 16 KB');
});

test("every later step gets an output whole, and a flow gives its steps' outputs", async () => {
  const many = { bugs: Array.from({ length: 2000 }, (_, index) => `bug ${index}`) };
  const script = byGoal({ One: [says(many)], Left: [says({ bugs: ['l'] })], Right: [says({ bugs: ['r'] })] });
  const legate = await useLegate({ script });
  const sides = {
    route: 'parallel',
    steps: [{ prompt: 'Left', output_schema }, { prompt: 'Idle' }, { prompt: 'Right', output_schema }],
  };
  const steps = [{ prompt: 'One', output_schema }, { prompt: 'Two' }, sides];
  const flow = await legate.call('task_flow', { route: 'chain', agent_type: 'explore', steps, mode: 'sync', ...WAIT });
  expect(flow).toMatchObject({ status: 'completed', output: [{ bugs: ['l'] }, null, { bugs: ['r'] }] });
  const { whole } = legate.rig.requests.find((request) => goalOf(request).startsWith('Right'));
  expect(whole.match(/bug \d+/g)).toHaveLength(2000);

  const { task_id } = flow.steps[0];
  const large = await legate.wait(task_id);
  expect([large.output, large.cut]).toEqual([undefined, expect.stringContaining('output: too large')]);
  expect((await legate.call('task_detail', { task_id })).output).toEqual(many);
});

test('the built command line takes a schema from a file, and prints the output', async () => {
  const legate = await useBuiltLegate({ script: [says({ bugs: ['one'] })] });
  legate.write({ 'schema.json': JSON.stringify(output_schema) });
  const { stdout } = await legate.cli(['run', 'Find bugs.', '--output-schema', 'schema.json', '--json']);
  const task = JSON.parse(stdout);
  expect(task).toMatchObject({ status: 'completed', output: { bugs: ['one'] } });
  expect((await legate.cli(['wait', task.task_id])).stdout).toContain('{"bugs":["one"]}');
  expect((await legate.cli(['run', 'Go.', '--output-schema', 'none.json'])).stderr).toContain('takes JSON, or a file');
});
