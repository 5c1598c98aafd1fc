import { join } from 'node:path';
import { Command } from 'commander';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { addArgumentFlags } from '../../src/cli/argument-flags.ts';
import { argumentFlagsOf, argumentsOf } from '../../src/cli/options.ts';
import { camelCase } from '../../src/core/camel-case.ts';
import { taskSettings, toStored } from '../../src/core/task-settings.ts';
import { openApiDocument } from '../../src/http/openapi.ts';
import { ROUTES } from '../../src/http/routes/index.ts';
import { OPERATIONS } from '../../src/operations/contract/index.ts';
import { taskArguments } from '../../src/tasks/arguments.ts';
import { entriesFor } from '../../src/tasks/file/entries.ts';
import { argumentsForWorker } from '../../src/tasks/remote/arguments.ts';
import { makeScratch, writeFiles } from '../support/scratch.ts';

const namesOf = (tool) => Object.keys(OPERATIONS[tool].input.shape);

/** A valid value for each argument, so that a new one is covered without being listed. */
function samplesOf(schema) {
  const sample = ({ enum: choices, type }) =>
    choices?.at(-1) ??
    { string: '/x', integer: 3, number: 3, boolean: true, array: ['x'], object: { type: 'array' } }[type];
  const fields = Object.entries(z.toJSONSchema(schema).properties);
  return Object.fromEntries(fields.map(([name, field]) => [name, name === 'model' ? 'x' : sample(field)]));
}

const textOf = (value) => (value.constructor === Object ? JSON.stringify(value) : String(value));

function commandFor(name) {
  const command = new Command().exitOverride();
  addArgumentFlags(command, name);
  return command;
}

function read(text: string, flags = {}) {
  const scratch = makeScratch();
  onTestFinished(scratch.remove);
  writeFiles(scratch.cwd, { 'work.yaml': text });
  return { ...entriesFor(join(scratch.cwd, 'work.yaml'), flags), folder: scratch.cwd };
}

function sentFor(given) {
  const spec = { ...toStored(given), remote: {}, permissions: {} };
  return argumentsForWorker({ name: 'a', spec }, 'Go', undefined);
}

test.each([
  ['task', 'run', '/api/tasks', ['prompt']],
  ['task_flow', 'run', '/api/flows', ['prompt', 'steps']],
  ['task_command', 'exec', '/api/commands', ['command']],
  ['task_pilot', 'pilot', '/api/pilots', []],
  ['cli_delegate', 'delegate', '/api/sessions', ['prompt']],
])('each argument of %s is a flag of %s and a key of %s', (tool, command, path, notFlags) => {
  const flags = argumentFlagsOf(commandFor(command)).map(({ argument }) => argument);
  // The CLI waits in its own way.
  expect([...flags, ...notFlags, 'mode', 'wait_seconds']).toEqual(expect.arrayContaining(namesOf(tool)));
  const { schema } = openApiDocument(ROUTES).paths[path].post.requestBody.content['application/json'];
  expect(Object.keys(schema.properties)).toEqual(expect.arrayContaining(namesOf(tool).map(camelCase)));
});

test("each of a task's arguments arrives with its type from a flag, a task file and a flow's step", () => {
  const { prompt, ...samples } = samplesOf(taskArguments);
  const command = commandFor('run');
  const words = Object.entries(samples).flatMap(([name, value]) => {
    const { long } = argumentFlagsOf(command).find(({ argument }) => argument === name);
    return value === true ? [long] : [long, textOf(value)];
  });
  expect(argumentsOf(command.parse(words, { from: 'user' }))).toEqual(samples);
  const task = { prompt, ...samples };
  const asText = Object.fromEntries(Object.entries(task).map(([name, value]) => [name, textOf(value)]));
  expect(read(JSON.stringify(asText)).tasks).toEqual([task]);
  expect(read(JSON.stringify({ route: 'chain', steps: [asText] })).flow.steps).toEqual([task]);
});

test('a worker is sent each argument that its caller does not deal with itself', () => {
  const settings = samplesOf(taskSettings);
  const sent = sentFor(settings);
  expect(
    Object.keys(taskArguments.shape)
      .filter((name) => !(name in sent))
      .sort()
      .join(' '),
  ).toBe('ask_user commit cwd depends_on description land machine max_rejections notify review tags worktree');
  for (const [name, value] of Object.entries(settings)) if (name in sent) expect(sent[name]).toEqual(value);
});

test('by default, the spec and what a worker is sent have only names that the first release knows', () => {
  expect(JSON.parse(JSON.stringify(toStored({})))).toEqual({
    agentType: 'general-purpose',
    verifySeconds: 600,
    maxRounds: 5,
    reviewer: 'model',
    commit: false,
    review: false,
    maxRejections: 3,
  });
  expect(
    Object.keys(sentFor({}))
      .filter((name) => name in taskSettings.shape)
      .sort(),
  ).toEqual(['agent_type', 'max_rounds', 'reviewer', 'verify_timeout_seconds']);
});

test('flags that are shorter than their arguments keep their names', () => {
  const parse = (name, line) => argumentsOf(commandFor(name).parse(line.split(' '), { from: 'user' }));
  expect(parse('run', '--timeout 9 --tag a --tag b --no-check-first')).toEqual({
    timeout_seconds: 9,
    tags: ['a', 'b'],
    check_first: false,
  });
  expect(parse('exec', '-e A=b=c --env D= --timeout 9 --quiet-for 2')).toEqual({
    env: { A: 'b=c', D: '' },
    timeout_seconds: 9,
    quiet_seconds: 2,
  });
  const line = '--session s --idle-threshold 1 --poll-interval 2 --enter-delay 3 --rule-continue-prompt go --timeout 4';
  expect(parse('pilot', line)).toEqual({
    tmux_session: 's',
    idle_seconds: 1,
    poll_seconds: 2,
    enter_delay_seconds: 3,
    continue_prompt: 'go',
    timeout_seconds: 4,
  });
});

test("a flow file's steps are read as tasks are, and flags stand in for the flow's keys", () => {
  const text = 'route: Chain\nverify: make\nsteps:\n  - name: 1.10\n    prompt: A\n    timeout: 2m\n    cwd: api\n';
  const { flow, folder } = read(text, { verify: 'npm test' });
  expect(flow).toEqual({
    route: 'chain',
    verify: 'npm test',
    steps: [{ name: '1.10', prompt: 'A', timeout_seconds: 120, cwd: join(folder, 'api') }],
  });
});

test.each([
  ['route: chain\nsteps:\n  - steps:\n      - prompt: A\n        verfy: x\n', /line 5: steps\[0].steps\[0].*"verify"/],
  ['route: chain\nsteps:\n  - prompt: A\n  - just words\n', /line 4: A task is a set of keys/],
  ['route: chain\ntasks:\n  - prompt: A\n', /line 2: a flow lists its work under "steps:"/],
  ['steps:\n  - prompt: A\n', /line 1: route is required: one of chain/],
  ['route:\u00a0chain\nsteps: []\n', /line 1: .*no-break space/],
  ['```yaml\nroute: chain\n```\n', /line 1: .*Markdown/],
  ['route: chain\nsteps: &all\n  - steps: *all\n', /Fix its aliases/],
])('a mistake in a flow file is named with its place: %j', (text, expected) => {
  expect(() => read(text)).toThrow(expected);
});
