import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isStrict } from '../../../src/agents/codex/rules.ts';
import { namesIn } from '../../../src/system/folders.ts';
import { ALLOW_RULES, configureCodex, NEEDS_LOGIN } from '../../support/rigs/codex.ts';
import { writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { codexPlain, filesHolding, turn } from './subjects.ts';

const FORBID_RM = 'prefix_rule(pattern = ["rm"], decision = "forbidden")';

test.each([
  ['', true],
  [`# decision = "allow"\n${FORBID_RM}\n`, true],
  [
    `prefix_rule(\n  pattern = ['git', ["push", "allow"]],\n  decision = 'prompt',\n  justification = "a # b)",\n)`,
    true,
  ],
  [ALLOW_RULES, false],
  ['prefix_rule(pattern = ["ls"])', false],
  [`${FORBID_RM}\nprefix_rule(["ls"])`, false],
  ['prefix_rule(pattern = ["ls"], justification = "decision=\'prompt\'")', false],
  ['prefix_rule(pattern = ["ls"], justification = "prompt")', false],
  ['prefix_rule(pattern = ["ls"]) # decision = "prompt")', false],
  ['prefix_rule(pattern = ["ls"], decision = "prompt" if False else "allow")', false],
  ['prefix_rule(pattern = ["ls"], decision = "prompt" and "allow")', false],
  ['STRICT = "allow"\nprefix_rule(pattern = ["ls"], decision = STRICT)', false],
])('the rules %j are strict: %s', (source, expected) => {
  expect(isStrict(source)).toBe(expected);
});

test('one conversation goes on, gated and rightly counted, as allow rules vanish and appear', async () => {
  const h = await harness(codexPlain, {
    script: ({ toolResults }) => (toolResults.length ? { say: 'ok' } : { run: 'touch made' }),
  });
  let resume: string | undefined;
  for (const [round, hasRules] of [true, false, true].entries()) {
    if (hasRules) writeFiles(h.home, { '.codex/rules/default.rules': ALLOW_RULES });
    else rmSync(join(h.home, '.codex/rules'), { recursive: true });
    const child = await h.start({ resume });
    await turn(child, ['reject'], `message ${round}`);
    await child.connection.close();
    resume = child.connection.conversationId;
    expect(child.actions).toHaveLength(1);
    const spend = { inputTokens: 100, cachedInputTokens: 40, outputTokens: 20, model: 'gpt-5.5' };
    expect(child.events.flatMap((event) => event.spend ?? [])).toEqual([spend, spend]);
  }
  expect(h.rig.requests.at(-1).whole.match(/message \d/g)).toEqual(['message 0', 'message 1', 'message 2']);
  expect(h.has('made')).toBe(false);
});

test("rules that only forbid leave Codex in the user's home, and still hold in the private one", async () => {
  const h = await harness(codexPlain, { script: [{ run: 'rm kept' }] });
  writeFiles(h.cwd, { kept: '' });
  writeFiles(h.home, { '.codex/rules/strict.rules': FORBID_RM });
  await h.start();
  expect(namesIn(h.invocation.supportDir).filter((name) => name.includes('home'))).toEqual([]);
  writeFiles(h.home, { '.codex/rules/default.rules': ALLOW_RULES });
  await turn(await h.start());
  expect(h.has('kept')).toBe(true);
});

test('the private home keeps the login, and no secret is written down', async () => {
  const h = await harness(codexPlain, { script: [{ run: 'true' }] });
  configureCodex(h.home, {}, NEEDS_LOGIN);
  h.rig.allowEverything();
  await expect(h.start()).rejects.toMatchObject({
    failure: { kind: 'not_logged_in', message: expect.stringContaining('default.rules') },
  });

  writeFiles(h.home, { '.codex/auth.json': '{"OPENAI_API_KEY":"secret-of-the-login"}' });
  const env = { ...h.invocation.env, OTHER: 'secret-of-the-environment' };
  await turn(await h.start({ env }), ['allow']);
  expect(filesHolding(h.root, 'secret-of-the')).toEqual([join(h.home, '.codex/auth.json')]);
});

test('allow rules in a home that a wrapper picks are refused by name', async () => {
  const h = await harness(codexPlain);
  h.rig.allowEverything();
  const command = ['env', `CODEX_HOME=${h.home}/.codex`, h.rig.program];
  await expect(h.start({ command })).rejects.toMatchObject({
    failure: { kind: 'gate_unconfirmed', message: expect.stringContaining(`${h.home}/.codex/rules/default.rules`) },
  });
});
