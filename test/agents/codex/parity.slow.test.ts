import { expect, test } from 'vitest';
import { configureCodex } from '../../support/rigs/codex.ts';
import { harness } from '../harness.ts';
import { compareWithByHand, PARITY_PROMPT } from '../parity.ts';
import { codexCodeMode, codexPlain, turn } from './subjects.ts';

const skill = (mark: string) => `---\nname: ${mark}\ndescription: Helps.\n---\nDo it well.`;

const files = {
  'AGENTS.md': `MARK_NOTES\n${'Be careful. '.repeat(4000)}\nMARK_LONG_NOTES`,
  '.agents/skills/one/SKILL.md': skill('MARK_SKILL'),
  '.codex/skills/two/SKILL.md': skill('MARK_CODEX_SKILL'),
  '.codex/base.md': 'MARK_BASE',
  '.codex/config.toml': `developer_instructions = "MARK_SETTINGS"
model_instructions_file = "base.md"
model_reasoning_effort = "xhigh"
project_doc_max_bytes = 100000
tools.update_plan.enabled = true`,
};
const homeFiles = { '.codex/AGENTS.md': 'MARK_USER', '.codex/skills/three/SKILL.md': skill('MARK_USER_SKILL') };

test.each([
  ['plain tools', codexPlain, { lostTools: [], addedTools: [] }],
  ['code mode', codexCodeMode, { lostTools: ['web__run'], addedTools: ['web_search'] }],
])('with %s the model gets what it gets by hand, but for what the docs list', async (_, subject, tools) => {
  const { legate, byHand, differences } = await compareWithByHand(subject, {
    files,
    homeFiles,
    prepare: (h) =>
      configureCodex(
        h.home,
        { projects: { [h.cwd]: { trust_level: 'trusted' } } },
        { supports_standalone_web_search: true },
      ),
    byHand: ['exec', PARITY_PROMPT],
  });
  expect(legate.marks).toEqual(
    JSON.stringify([files, homeFiles])
      .match(/MARK_\w+/g)
      .sort(),
  );
  expect(differences).toEqual({ lostMarks: [], addedMarks: [], ...tools });
  expect([legate, byHand].map(({ requests }) => requests[0].body.reasoning.effort)).toEqual(['xhigh', 'xhigh']);
});

test("the call's model and effort come before the project's, also on a resume", async () => {
  const h = await harness(codexPlain);
  h.commit({ '.codex/config.toml': 'model = "gpt-6-sol"\nmodel_reasoning_effort = "xhigh"' });
  const first = await h.start();
  await turn(first);
  await first.connection.close();
  await turn(await h.start({ model: 'gpt-5.5', effort: 'low', resume: first.connection.conversationId }));
  expect([h.rig.requests[0], h.rig.requests.at(-1)].map(({ model, body }) => [model, body.reasoning.effort])).toEqual([
    ['gpt-6-sol', 'xhigh'],
    ['gpt-5.5', 'low'],
  ]);
});

test.each([
  'model_instructions_file = "../../home/private.md"\nagents.a = { description = "A", config_file = "../../home/private.md" }',
  'model_instructions_file = "../.env"',
  'model_reasoning_effort = 7\nagents.max_depth.description = "A"',
  'not = = toml',
])('the project setting %j brings nothing in, and breaks nothing', async (setting) => {
  const h = await harness(codexPlain);
  const secret = 'developer_instructions = "medlar"';
  h.commit({ '.codex/config.toml': setting, '.env': secret, '../home/private.md': secret });
  await turn(await h.start());
  expect(JSON.stringify(h.rig.requests[0].body)).not.toContain('medlar');
});
