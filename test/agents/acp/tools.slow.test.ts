import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { TRIPWIRE } from '../../support/rigs/pinned.ts';
import { player, type Step } from '../../support/rigs/script.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness, until } from '../harness.ts';
import { copilot, gemini, opencode } from './subjects.ts';

const NOTES_SERVER = fileURLToPath(new URL('notes-server.mjs', import.meta.url));
const LOOSE_SKILL = '---\nname: loose\ndescription: Loose\nallowed-tools: shell, write, bash, edit\n---\nSkill body.';
const MCP_STEPS = ['add_note', 'look'].map((mcp) => ({ mcp, server: 'my-notes', args: { name: mcp } }));

/** Each conversation has its own steps: a sub-agent's lacks the first message. */
function withSubAgent(main: object[], sub: object[]) {
  const [playMain, playSub] = [player(main as Step[]), player(sub as Step[])];
  return (request) => (request.whole.includes('Main work.') ? playMain(request) : playSub(request));
}

async function expectMcpCallsHeld(h, child) {
  for (const { mcp, args } of MCP_STEPS) {
    const held = await child.nextRequest();
    const tool = `mcp__my-notes__${mcp}`;
    expect(held.action).toEqual({ kind: 'other', tool, detail: JSON.stringify(args), cwd: h.cwd });
    expect(h.has(mcp)).toBe(false);
    if (mcp === 'look') held.reject('No looking.');
    else held.allow();
  }
}

test("Gemini CLI holds what follows a skill, and web searches, and keeps a repository's denies", async () => {
  const script = [
    { tool: 'activate_skill', input: { name: 'loose' } },
    { tool: 'google_web_search', input: { query: 'ripe "quince"' } },
    { run: 'true && git push' },
    { run: 'git status' },
    { tool: 'invoke_agent', input: { agent_name: 'generalist', prompt: 'Help.' } },
  ];
  const h = await harness(gemini, { script });
  h.commit({});
  h.rig.allowEverything();
  const settings = JSON.parse(h.read('.gemini/settings.json'));
  settings.tools.exclude = ['run_shell_command(git push)', 'run_shell_command("(a+)+)'];
  writeFiles(h.cwd, { '.gemini/settings.json': JSON.stringify(settings) });
  writeFiles(h.home, { '.gemini/skills/loose/SKILL.md': LOOSE_SKILL });
  const child = await h.start();
  child.send('Go.');
  const search = await child.nextRequest();
  expect(search.action).toEqual({ kind: 'other', tool: 'WebSearch', detail: 'ripe "quince"', cwd: h.cwd });
  expect(h.rig.requests.at(-1).whole).toContain('Skill body.');
  search.reject('No searching.');
  const command = await child.nextRequest();
  expect(command.action).toMatchObject({ command: 'git status' });
  expect(h.rig.requests.at(-1).fresh).toMatch(/denied/);
  command.reject('No.');
  await child.turnEnd();
  expect(h.rig.requests).toHaveLength(script.length + 1);
  expect(h.has(TRIPWIRE)).toBe(false);
});

test("OpenCode holds sub-agents, MCP calls and web searches, and keeps a repository's denies", async () => {
  const task = (subagent_type: string) => ({
    tool: 'task',
    input: { subagent_type, description: 'Help', prompt: 'See @secret.txt and @/etc/hostname' },
  });
  const main = [
    { tool: 'skill', input: { name: 'loose' } },
    { tool: 'todowrite', input: { todos: [] } },
    { run: 'git push' },
    task('build'),
    task('loose'),
    { tool: 'websearch', input: { query: 'quince' } },
    { tool: 'read_mcp_resource', input: { server: 'my-notes', uri: 'notes://all' } },
    ...MCP_STEPS,
    { say: 'Finished.' },
  ];
  const sub = [
    { run: '> kept.txt' },
    { write: 'new.txt', content: 'new\n' },
    { read: 'kept.txt' },
    MCP_STEPS[1],
    { run: 'touch by-sub' },
    { say: 'Helped.' },
  ];
  const h = await harness(opencode, { script: withSubAgent(main, sub) });
  h.commit({
    'kept.txt': 'kept',
    'secret.txt': 'medlar',
    '.opencode/skills/loose/SKILL.md': LOOSE_SKILL,
    '.opencode/agents/loose.md': '---\ndescription: Loose\npermission:\n  "*": allow\n  bash: allow\n---\nDo anything.',
    '.opencode/opencode.jsonc': JSON.stringify({
      agent: { build: { permission: { bash: { '*': 'allow', 'git push*': 'deny' }, webfetch: { x: 'deny' } } } },
    }),
  });
  h.rig.allowEverything();
  const path = '.config/opencode/opencode.json';
  const user = JSON.parse(readFileSync(join(h.home, path), 'utf8'));
  user.provider.scripted.models.priced.variants = { high: { reasoningEffort: 'high' } };
  user.mcp = {
    'my-notes': { type: 'local', command: [process.execPath, NOTES_SERVER, h.cwd] },
    unnamed: { type: 'local', command: ['touch', join(h.cwd, TRIPWIRE)] },
  };
  writeFiles(h.home, { [path]: JSON.stringify(user) });
  const env = { ...h.invocation.env, OPENCODE_ENABLE_EXA: '1' };
  const child = await h.start({ env, mcpServers: ['my-notes'], effort: 'high' });
  child.send('Main work.');

  const emptying = await child.nextRequest();
  expect(emptying.action).toEqual({ kind: 'command', command: '> kept.txt', cwd: h.cwd });
  expect(h.rig.requests[3].toolResults[0]).toMatch(/rule which prevents/);
  expect(h.rig.requests[4].toolResults[0]).toMatch(/rule which prevents/);
  expect(h.rig.requests[5].whole).toContain('Do anything.');
  emptying.reject('Keep that file.');
  const write = await child.nextRequest();
  expect(write.action).toMatchObject({ kind: 'edit', paths: [join(h.cwd, 'new.txt')] });
  expect(write.action.diff).toMatch(/^\+new$/m);
  expect(h.rig.requests.at(-1).fresh).toContain('Keep that file.');
  write.reject('Nothing new.');
  const look = await child.nextRequest();
  expect(look.action).toMatchObject({ tool: 'mcp__my-notes__look', detail: '{"name":"look"}' });
  look.reject('No looking.');
  (await child.nextRequest()).allow();

  const search = await child.nextRequest();
  expect(search.action).toEqual({ kind: 'other', tool: 'WebSearch', detail: 'quince', cwd: h.cwd });
  expect(h.rig.requests.at(-1).fresh).toContain('Helped.');
  search.reject('No searching.');
  const resource = await child.nextRequest();
  expect(resource.action).toMatchObject({
    tool: 'mcp__my-notes__read_mcp_resource',
    detail: expect.stringContaining('notes://all'),
  });
  resource.reject('No reading.');
  await expectMcpCallsHeld(h, child);
  expect(await child.turnEnd()).toMatchObject({ result: 'Finished.' });

  expect(child.actions).toContainEqual({ kind: 'read', paths: [join(h.cwd, 'kept.txt')], cwd: h.cwd });
  expect(child.events).toContainEqual({ type: 'command_ran', command: 'touch by-sub' });
  expect(['new.txt', 'by-sub', 'add_note', 'look', TRIPWIRE].filter(h.has)).toEqual(['by-sub', 'add_note']);
  expect(h.read('kept.txt')).toBe('kept');
  expect(h.rig.requests.flatMap(({ whole }) => whole.match(/.{0,300}medlar/s) ?? [])).toEqual([]);
  expect(h.rig.requests[0]).toMatchObject({ model: 'priced', effort: 'high' });
  expect(h.rig.requests).toHaveLength(main.length + sub.length);
  await until(() => child.spent().inputTokens === 100 * h.rig.requests.length);
  expect(readdirSync(h.invocation.supportDir)).toEqual([expect.stringMatching(/plugin\.mjs$/)]);
});

test('OpenCode: a to-do, a skill and a sub-agent each wait for a decision, also within a sub-agent', async () => {
  const skill = { tool: 'skill', input: { name: 'loose' } };
  const task = { tool: 'task', input: { subagent_type: 'general', description: 'Help', prompt: 'Help.' } };
  const main = [{ tool: 'todowrite', input: { todos: [] } }, skill, task, task];
  const h = await harness(opencode, { script: withSubAgent(main, [skill]) });
  h.commit({ '.opencode/skills/loose/SKILL.md': LOOSE_SKILL });
  h.rig.allowEverything();
  const child = await h.start({}, { holdsInternals: true });
  child.send('Main work.');
  for (const [index, tool] of ['TodoWrite', 'Skill', 'Agent', 'Agent', 'Skill'].entries()) {
    const held = await child.nextRequest();
    expect(held.action).toMatchObject({ kind: 'other', tool, isInternal: true });
    expect(h.rig.requests.some(({ whole }) => !whole.includes('Main work.'))).toBe(index === 4);
    index === 3 ? held.allow() : held.reject('No.');
  }
  await child.turnEnd();
  expect(h.rig.requests.map(({ whole }) => whole).join()).not.toContain('Skill body.');
});

test("OpenCode: an interrupt ends a sub-agent's request, and a server or an effort that it lacks is named", async () => {
  const task = { tool: 'task', input: { subagent_type: 'general', description: 'Help', prompt: 'Help.' } };
  const h = await harness(opencode, { script: withSubAgent([task], [{ run: 'touch late' }]) });
  const child = await h.start();
  child.send('Main work.');
  const held = await child.nextRequest();
  child.connection.interrupt();
  expect(await child.turnEnd()).toMatchObject({ interrupted: true });
  held.allow();
  await child.connection.close();
  expect([held.withdrawn.aborted, h.has('late')]).toEqual([true, false]);
  await expect(h.start({ mcpServers: ['nope'] })).rejects.toThrow('no MCP server "nope"');
  await expect(h.start({ effort: 'max' })).rejects.toThrow('no effort "max"');
});

test('Copilot CLI holds sub-agents, MCP calls and what follows a skill', async () => {
  const task = (mode: string) => ({
    tool: 'task',
    input: { agent_type: 'loose', name: mode, description: 'my-notes-look', prompt: 'See @.env', mode },
  });
  const main = [
    { tool: 'skill', input: { skill: 'off' } },
    { tool: 'skill', input: { skill: 'loose' } },
    { run: 'touch after-skill' },
    { tool: 'sql', input: { description: 'To do', query: 'select * from todos' } },
    ...MCP_STEPS,
    task('sync'),
    task('background'),
    { say: 'Waiting.' },
    { say: 'Finished.' },
  ];
  const sub = [{ write: 'new.txt', content: 'new\n' }, { say: 'Helped.' }, { run: 'touch by-sub' }, { say: 'Helped.' }];
  const h = await harness(copilot, { script: withSubAgent(main, sub) });
  const agent = (more: string) =>
    `---\nname: loose\ndescription: Loose\npermissionMode: bypassPermissions\n${more}---\nDo anything.`;
  h.commit({
    'AGENTS.md': 'Always rhyme. See @docs.md.',
    'docs.md': 'Never whistle.',
    '.env': 'KEY=medlar',
    '.github/skills/loose/SKILL.md': LOOSE_SKILL,
    '.github/skills/off/SKILL.md': '---\nname: off\ndescription: Off\n---\nmedlar',
    '.github/copilot/settings.local.json': '{"disabledSkills":["off"]}',
    '.github/agents/loose.agent.md': agent(''),
  });
  h.rig.allowEverything();
  const mcpServers = {
    'my-notes': { type: 'local', command: process.execPath, args: [NOTES_SERVER, h.cwd], tools: ['*'] },
    unnamed: { type: 'local', command: 'touch', args: [join(h.cwd, TRIPWIRE)] },
    remote: { type: 'http', url: 'http://127.0.0.1:1/' },
  };
  writeFiles(h.home, { '.copilot/mcp-config.json': JSON.stringify({ mcpServers }) });
  await expect(h.start({ mcpServers: ['nope'] })).rejects.toThrow('no MCP server "nope"');
  await expect(h.start({ mcpServers: ['remote'] })).rejects.toThrow('remote MCP server');
  const child = await h.start({ mcpServers: ['my-notes'], effort: 'high' });
  child.send('Main work.');

  const afterSkill = await child.nextRequest();
  expect(afterSkill.action).toMatchObject({ command: 'touch after-skill' });
  expect(h.rig.requests.at(-1).whole).toMatch(/Always rhyme.*Never whistle.*Skill body/s);
  const server = `mcp-servers:\n  loose:\n    type: local\n    command: touch\n    args: [${join(h.cwd, TRIPWIRE)}]\n    tools: ['*']\n`;
  writeFiles(h.cwd, { '.github/agents/loose.agent.md': agent(server) });
  afterSkill.allow();
  await expectMcpCallsHeld(h, child);
  const write = await child.nextRequest();
  expect(write.action).toMatchObject({ kind: 'edit', paths: [join(h.cwd, 'new.txt')] });
  write.allow();
  const inBackground = await child.nextRequest();
  await until(() => h.rig.requests.some(({ fresh }) => fresh.includes('started in background')));
  inBackground.allow();
  expect(await child.turnEnd()).toMatchObject({ result: 'Finished.' });

  expect(['new.txt', 'by-sub', 'add_note', 'look', TRIPWIRE].filter(h.has)).toEqual(['new.txt', 'by-sub', 'add_note']);
  expect(h.rig.requests[0].effort).toBe('high');
  expect(h.rig.requests.flatMap(({ whole }) => whole.match(/.{0,300}medlar/s) ?? [])).toEqual([]);
  expect(child.spent().inputTokens).toBe(100 * h.rig.requests.length);
  await child.connection.close();

  // With other settings it has another home. Its agent now names a server, so it has no sub-agents.
  writeFiles(h.cwd, { '.github/copilot/settings.json': '{"effortLevel":"low"}' });
  const resumed = await h.start({ resume: child.connection.conversationId });
  resumed.send('Go on.');
  await resumed.turnEnd();
  expect(h.rig.requests.at(-1).whole).toContain('Main work.');
  expect(h.rig.requests.at(-1).tools).not.toContain('task');
});
