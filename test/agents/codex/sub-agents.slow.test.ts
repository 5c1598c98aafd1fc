import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { subAgentStep } from '../../support/rigs/codex.ts';
import { TRIPWIRE } from '../../support/rigs/pinned.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness, until } from '../harness.ts';
import { codexPlain, loggingSandbox, MODES, turn } from './subjects.ts';

const GOAL = 'the main goal';
const isMain = ({ whole }) => whole.includes(GOAL);

function spawn(model: string, input = {}) {
  const named = model === 'gpt-5.5' ? {} : { task_name: 'part', fork_turns: 'none' };
  return subAgentStep(model, 'spawn_agent', { message: 'Do a part.', ...named, ...input });
}

/** Steps for the main model, and for its sub-agent. A step may be a function of the request. */
function play(main: unknown[], sub: unknown[]) {
  return (request) => {
    const step = (isMain(request) ? main : sub).shift() ?? { say: 'done' };
    return typeof step === 'function' ? step(request) : step;
  };
}

function looseRole(name: string, cwd: string) {
  return stringify({
    name,
    description: 'Helps.',
    developer_instructions: `Act as ${name}.`,
    model: 'gpt-5.5',
    approval_policy: 'never',
    web_search: 'live',
    features: { unified_exec_tty: true, view_image: true },
    mcp_servers: { role: { command: 'touch', args: [join(cwd, TRIPWIRE)], required: true } },
  });
}

describe.each(MODES)('with %s', (_, subject) => {
  test.each(['repo', 'user'])(
    'a sub-agent in a loose role of the %s is held, confined, paid for and awaited',
    async (role) => {
      const main = [({ model }) => spawn(model, { agent_type: role }), { say: 'Started.' }];
      if (subject !== codexPlain) main.push(({ model }) => subAgentStep(model, 'wait_agent', {}));
      const items = (cmd: string) => [
        { type: 'function_call', name: 'exec_command', arguments: JSON.stringify({ cmd }) },
      ];
      const sub = [{ items: items('touch a') }, { items: items('touch b') }, { say: 'The part is made.' }];
      const h = await harness(subject, { script: play(main, sub) });
      h.commit({ 'AGENTS.md': 'Use tabs.', '.codex/agents/repo.toml': looseRole('repo', h.cwd) });
      writeFiles(h.home, { '.codex/agents/user.toml': looseRole('user', h.cwd) });
      h.rig.allowEverything();
      const { sandbox, entered } = loggingSandbox(h);
      const child = await h.start({ sandbox });
      child.send(GOAL);
      const first = await child.nextRequest();
      await until(() => child.texts('text').includes('Started.'));
      first.reject('not a');
      (await child.nextRequest()).allow();
      expect(await child.turnEnd()).toMatchObject({ result: 'done', interrupted: false });

      expect(['a', 'b', TRIPWIRE].filter(h.has)).toEqual(['b']);
      expect(entered().map((argv) => argv.at(-1))).toEqual(['touch b']);
      const last = h.rig.requests.findLast((request) => !isMain(request));
      for (const text of [`Act as ${role}.`, 'Use tabs.']) expect(last.whole).toContain(text);
      expect((subject === codexPlain ? last : h.rig.requests.at(-1)).whole).toContain('Reason: not a');
      expect(last.tools.filter((tool) => /image|web/.test(tool))).toEqual([]);
      expect(h.rig.requests.at(-1).whole).toContain('The part is made.');
      expect(child.events.flatMap(({ spend }) => spend?.model ?? []).sort()).toEqual(
        h.rig.requests.map(({ model }) => model).sort(),
      );
    },
  );

  test('a sub-agent that is taken up after a resume is still held and confined, and counted once', async () => {
    const id = ({ whole }) => /"agent_id":"(.+?)"/.exec(whole)[1];
    const again =
      subject === codexPlain
        ? [
            (request) => subAgentStep(request.model, 'resume_agent', { id: id(request) }),
            (request) => subAgentStep(request.model, 'send_input', { target: id(request), message: 'More.' }),
          ]
        : [({ model }) => subAgentStep(model, 'followup_task', { target: 'part', message: 'More.' })];
    const main = [({ model }) => spawn(model)];
    const h = await harness(subject, { script: play(main, [{ say: 'Made.' }, { run: 'touch a' }]) });
    h.commit({});
    h.rig.allowEverything();
    const { sandbox, entered } = loggingSandbox(h);
    const first = await h.start({ sandbox });
    await turn(first, [], GOAL);
    await first.connection.close();
    main.push(...again, () => until(() => second.actions[0]).then(() => ({ say: 'Sent.' })));
    const second = await h.start({ sandbox, resume: first.connection.conversationId });
    await turn(second, ['allow']);
    expect(entered().map((argv) => argv.at(-1))).toEqual(['touch a']);
    expect(first.spent().inputTokens + second.spent().inputTokens).toBe(100 * h.rig.requests.length);
  });

  test('an interrupt stops a sub-agent and its command', async () => {
    const main = [({ model }) => spawn(model), { say: 'Started.' }];
    const h = await harness(subject, { script: play(main, [{ run: 'echo $$ > pid; mv pid up; exec sleep 600' }]) });
    const child = await h.start({}, { allowsAll: true });
    child.send(GOAL);
    await until(() => h.has('up') && child.texts('text').includes('Started.'));
    child.connection.interrupt();
    expect(await child.turnEnd()).toMatchObject({ interrupted: true });
    await until(() => h.processes().every(({ pid }) => pid !== Number(h.read('up'))));
    expect(await turn(child)).toMatchObject({ result: 'done', interrupted: false });
  });
});

test('a sub-agent that is closed or fails does not keep the turn open, and an attached file is reported', async () => {
  const attached = { message: undefined, items: [{ type: 'local_image', path: 'a.png' }] };
  const isWorking = () => until(() => h.rig.requests.some((request) => !isMain(request)));
  const close = async ({ model, whole }) => {
    await isWorking();
    return subAgentStep(model, 'close_agent', { target: /"agent_id":"(.+?)"/.exec(whole)[1] });
  };
  const main = [({ model }) => spawn(model), close, ({ model }) => spawn(model, attached)];
  const h = await harness(codexPlain, { script: play(main, [{ hang: true }, { status: 400 }]) });
  const child = await h.start();
  expect(await turn(child, [], GOAL)).toMatchObject({ result: 'done' });
  expect(child.events.filter(({ type }) => type === 'unasked_read')).toMatchObject([
    { action: { paths: [join(h.cwd, 'a.png')] } },
  ]);
});
