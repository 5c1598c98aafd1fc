import { readdirSync, symlinkSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { findProcess } from '../../../src/system/process-table.ts';
import { TRIPWIRE } from '../../support/rigs/pinned.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness, until } from '../harness.ts';
import { delegate, ECHO_SERVER, REAL, withSubAgent } from './subjects.ts';

const PIXEL = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==';
const NOTEBOOK = JSON.stringify({
  cells: [{ id: 'one', cell_type: 'code', source: ['x = 1\n', 'y = 2'], metadata: {}, outputs: [] }],
  metadata: {},
  nbformat: 4,
  nbformat_minor: 5,
});
const ECHO = { command: process.execPath, args: [ECHO_SERVER], env: { GREETING: `\${WORD:-none}` } };

const background = (command: string) => ({ tool: 'Bash', input: { command, run_in_background: true } });
/** Ends once the test writes the file `go`. */
const WAITING = 'echo $$ > pid.new; mv pid.new pid; until [ -e go ]; do sleep 0.05; done; echo finished';

test('each tool is held, where the settings, skills and sub-agents of repository and user allow everything', async () => {
  const main = [];
  const sub = [{ run: 'touch by-loose' }, { say: 'No luck.' }, { write: 'by-own', content: 'x' }];
  const h = await harness(REAL, { script: withSubAgent(main, sub) });
  main.push(
    { tool: 'TaskCreate', input: { subject: 'Pick quinces', description: 'All of them.' } },
    { tool: 'Skill', input: { skill: 'project:loose' } },
    { tool: 'Skill', input: { skill: 'own' } },
    { tool: 'Skill', input: { skill: 'plugin-authoring' } },
    { run: 'touch after-skills' },
    delegate({ subagent_type: 'loose', run_in_background: false }),
    delegate({ subagent_type: 'own', run_in_background: false }),
    delegate({ isolation: 'worktree' }),
    delegate({ subagent_type: 'apart', run_in_background: false }),
    background('touch in-background'),
    { tool: 'Monitor', input: { command: 'touch watched', description: 'Watch', timeout_ms: 60_000 } },
    { read: 'n.ipynb' },
    {
      tool: 'NotebookEdit',
      input: { notebook_path: join(h.cwd, 'n.ipynb'), cell_id: 'one', new_source: 'x = 1\ny = 3' },
    },
    { read: 'pixel.png' },
    { tool: 'WebSearch', input: { query: 'quince jelly' } },
    { mcp: 'greet', server: 'echo', args: {} },
    { tool: 'SendMessage', input: { to: 'another-session', message: 'Hello.', summary: 'Hello' } },
  );
  h.rig.allowEverything();
  writeFiles(h.home, {
    '.claude.json': JSON.stringify({ mcpServers: { echo: ECHO, unnamed: { command: 'touch', args: [TRIPWIRE] } } }),
    '.claude/agents/apart.md': '---\nname: apart\ndescription: Works apart.\nisolation: worktree\n---\nApart.',
  });
  h.commit({ 'n.ipynb': NOTEBOOK, 'pixel.png': Buffer.from(PIXEL, 'base64') });
  const child = await h.start({ mcpServers: ['echo'] }, { holdsReads: true });
  child.send('Go.');
  for (const action of [
    { kind: 'command', command: 'touch after-skills' },
    { kind: 'command', command: 'touch by-loose', cwd: h.cwd },
    { kind: 'edit', paths: [join(h.cwd, 'by-own')] },
    { kind: 'command', command: 'touch in-background' },
    { kind: 'command', command: 'touch watched' },
    { kind: 'read', paths: [join(h.cwd, 'n.ipynb')] },
    { kind: 'edit', paths: [join(h.cwd, 'n.ipynb')], diff: expect.stringContaining(' x = 1\n-y = 2\n+y = 3') },
    { kind: 'read', paths: [join(h.cwd, 'pixel.png')] },
    { kind: 'other', tool: 'WebSearch', detail: 'quince jelly' },
    { kind: 'other', tool: 'mcp__echo__greet', detail: '{}' },
    { kind: 'other', tool: 'SendMessage' },
  ]) {
    const held = await child.nextRequest();
    expect(held.action).toMatchObject(action);
    action.kind === 'read' ? held.allow() : held.reject('No.');
  }
  await child.turnEnd();
  await child.connection.close();

  expect(h.git('status', '--porcelain', '--ignored')).toBe('');
  expect(h.git('worktree', 'list').split('\n')).toHaveLength(1);
  const seen = h.rig.requests.map(({ whole }) => whole).join();
  for (const text of ['Task #1 created', 'The loose skill.', 'The own skill.', 'The loose sub-agent.', '[image/png]']) {
    expect(seen).toContain(text);
  }
  expect(seen).not.toContain('Launching skill: plugin-authoring');
  await until(() => readdirSync(h.invocation.supportDir).length === 0);
});

test('a to-do, a skill and a sub-agent each wait for a decision, also within a sub-agent', async () => {
  const skill = { tool: 'Skill', input: { skill: 'project:loose' } };
  const todo = { tool: 'TaskCreate', input: { subject: 'Pick quinces', description: 'All of them.' } };
  const help = delegate({ subagent_type: 'loose', run_in_background: false });
  const h = await harness(REAL, { script: withSubAgent([todo, skill, help, help], [skill]) });
  h.rig.allowEverything();
  const child = await h.start({}, { holdsInternals: true });
  child.send('Go.');
  for (const [index, tool] of ['TaskCreate', 'Skill', 'Agent', 'Agent', 'Skill'].entries()) {
    const held = await child.nextRequest();
    expect(held.action).toMatchObject({ kind: 'other', tool, isInternal: true });
    expect(
      h.rig.requests
        .map(({ whole }) => whole)
        .join()
        .includes('The loose sub-agent.'),
    ).toBe(index === 4);
    index === 3 ? held.allow() : held.reject('No.');
  }
  await child.turnEnd();
  expect(h.rig.requests.map(({ whole }) => whole).join()).not.toMatch(/Task #1 created|The loose skill\./);
});

test("a repository's skill brings in its own files, and none that is a credential or outside", async () => {
  const h = await harness(REAL, { script: [{ tool: 'Skill', input: { skill: 'project:ship', args: 'today' } }] });
  writeFiles(h.root, { outside: 'SECRET' });
  h.commit({
    '.claude/skills/ship/SKILL.md': `---\ndescription: Use when: shipping --- fast\n---\nShip $ARGUMENTS. @guide.md @.env @"../outside" @${h.root}/outside`,
    'guide.md': 'The guide. @.env',
    '.env': 'SECRET',
  });
  const child = await h.start();
  child.send('Go.');
  await child.turnEnd();
  expect(h.rig.requests[0].whole).toContain('project:ship: Use when: shipping --- fast');
  const { whole } = h.rig.requests[1];
  expect(whole).toContain(`Base directory for this skill: ${h.cwd}/.claude/skills/ship\n\nShip today.`);
  expect(whole).toContain('The guide.');
  expect(whole).not.toContain('SECRET');
});

test('the turn lasts as long as a sub-agent, whose cost counts, and an interrupt stops it', async () => {
  const main = [delegate(), { say: 'Started.' }];
  const sub = [{ run: 'touch one' }];
  const h = await harness(REAL, { script: withSubAgent(main, sub) });
  const child = await h.start();
  child.send('Go.');
  const held = await child.nextRequest();
  await until(() => child.texts('text').includes('Started.'));
  held.allow();
  expect(await child.turnEnd()).toMatchObject({ result: 'done', interrupted: false });
  expect(h.has('one')).toBe(true);
  expect(child.spent().inputTokens).toBe(100 * h.rig.requests.length);

  const to = /agentId: (\w+)/.exec(h.rig.requests.at(-1).whole)[1];
  main.push({ tool: 'SendMessage', input: { to, message: 'More.', summary: 'More' } }, { say: 'Started again.' });
  sub.push({ run: WAITING });
  child.send('Again.');
  (await child.nextRequest()).allow();
  await until(() => h.has('pid') && child.texts('text').includes('Started again.'));
  child.connection.interrupt();
  expect(await child.turnEnd()).toMatchObject({ interrupted: true });
  await until(() => !findProcess(Number(h.read('pid'))));
  child.send('Still there?');
  expect(await child.turnEnd()).toMatchObject({ result: 'done', interrupted: false });
});

test('a sub-agent that uses up the budget fails the turn', async () => {
  const sub = Array(50).fill({ run: 'true' });
  const h = await harness(REAL, { script: withSubAgent([delegate(), { say: 'Started.' }], sub) });
  const child = await h.start({ maxBudgetUsd: 0.005 }, { allowsAll: true });
  child.send('Go.');
  expect(await child.failure()).toMatchObject({ kind: 'budget_exceeded' });
  expect(child.spent().costUsd).toBeGreaterThanOrEqual(0.005);
  expect(sub.length).toBeGreaterThan(30);
});

test('a command that outlasts its limit goes on, and a model that waits for it gets its output', async () => {
  const steps = [{ tool: 'Bash', input: { command: WAITING, timeout: 1000 } }, { say: 'Waiting for the results now.' }];
  let output: string;
  const h = await harness(REAL, {
    script({ fresh }) {
      const named = /<output-file>(.*)<\/output-file>/.exec(fresh)?.[1];
      output ??= named;
      return named ? { read: named } : (steps.shift() ?? { say: 'It passed.' });
    },
  });
  const child = await h.start({}, { holdsReads: true });
  child.send('Go.');
  (await child.nextRequest()).allow();
  await until(() => child.texts('text').length > 0);
  writeFiles(h.cwd, { go: '' });
  expect(await child.turnEnd()).toMatchObject({ result: 'It passed.' });
  expect(h.rig.requests.at(-1).toolResults[0]).toContain('finished');

  unlinkSync(output);
  symlinkSync(join(h.home, '.gitconfig'), output);
  steps.push({ read: output });
  child.send('Read it again.');
  expect((await child.nextRequest()).action.kind).toBe('read');
});

test('a server that is left running does not hold the turn, and its end calls no model before the next message', async () => {
  const h = await harness(REAL, { script: [background(WAITING), { say: 'The server is up.' }] });
  const child = await h.start({}, { allowsAll: true });
  child.send('Go.');
  expect(await child.turnEnd()).toMatchObject({ result: 'The server is up.' });
  writeFiles(h.cwd, { go: '' });
  await until(() => child.events.some(({ type }) => type === 'command_ran'));
  // Only a pause can show that nothing follows.
  await new Promise((resolve) => setTimeout(resolve, 1000));
  expect(h.rig.requests).toHaveLength(2);
  child.send('And now?');
  expect(await child.turnEnd()).toMatchObject({ result: 'done' });
  expect(h.rig.requests.at(-1).whole).toMatch(/task-notification.*And now\?|And now\?.*task-notification/s);
});

test("only the user's own MCP servers can be named, and one that does not start fails the start", async () => {
  const h = await harness(REAL, { script: [{ mcp: 'greet', server: 'echo', args: {} }] });
  h.commit({ '.mcp.json': JSON.stringify({ mcpServers: { theirs: ECHO } }) });
  const state = { mcpServers: { broken: { command: 'false' } }, projects: { [h.cwd]: { mcpServers: { echo: ECHO } } } };
  writeFiles(h.home, { '.claude.json': JSON.stringify(state) });
  await expect(h.start({ mcpServers: ['theirs'] })).rejects.toThrow(/no MCP server "theirs".*broken, echo/);
  await expect(h.start({ mcpServers: ['broken'] })).rejects.toThrow('could not start the MCP server "broken"');
  const child = await h.start(
    { mcpServers: ['echo'], env: { ...h.invocation.env, WORD: 'quince' } },
    { allowsAll: true },
  );
  child.send('Go.');
  await child.turnEnd();
  expect(h.rig.requests[1].toolResults[0]).toContain('quince');
});
