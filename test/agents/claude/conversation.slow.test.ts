import { expect, test } from 'vitest';
import { writeFiles } from '../../support/scratch.ts';
import { VERDICT_QUESTION } from '../contract.ts';
import { harness, until } from '../harness.ts';
import { BOTH, REAL } from './subjects.ts';

test("the repository's instructions and the chosen model reach the model server, also after a resume", async () => {
  const h = await harness(REAL);
  h.commit({
    'CLAUDE.md': 'Prefer quinces.\n@AGENTS.md\n',
    'AGENTS.md': 'Avoid medlars.',
    'CLAUDE.local.md': 'No figs.',
  });
  let resume: string | undefined;
  for (const model of ['haiku', 'sonnet']) {
    const child = await h.start({ model, resume });
    child.send('Hello.');
    await child.turnEnd();
    await child.connection.close();
    resume = child.connection.conversationId;
    const request = h.rig.requests.at(-1);
    expect(request.model).toContain(model);
    expect(child.connection.model).toBe(request.model);
    expect(request.whole).toMatch(/Prefer quinces.*Avoid medlars.*No figs/s);
  }
});

test.each(BOTH)('%s asks a question with its options, and the model gets the answer', async (_, subject) => {
  const question = { question: 'Which colour?', options: ['red', 'blue'] };
  const h = await harness(subject, { script: [question, question] });
  const child = await h.start();
  child.send('Go.');
  const asked = await child.nextQuestion();
  expect(asked.text).toBe('Which colour?\n- red\n- blue');
  asked.answer('Neither: ochre.');
  const again = await child.nextQuestion();
  expect(h.rig.requests.at(-1).toolResults[0]).toContain('Neither: ochre.');
  child.connection.interrupt();
  expect(await child.turnEnd()).toMatchObject({ interrupted: true });
  expect(again.withdrawn.aborted).toBe(true);
});

test.each(BOTH)('%s ends the turn only when a message sent during its last reply is answered', async (_, subject) => {
  const h = await harness(subject, {
    script({ fresh }) {
      if (fresh.includes('Second.')) return { say: 'Two.' };
      child.send('Second.');
      return { say: 'One.' };
    },
  });
  const child = await h.start();
  child.send('First.');
  expect(await child.turnEnd()).toMatchObject({ result: 'Two.' });
});

test.each(BOTH)(
  '%s takes an interrupt at once, while the model hangs, and over a queued message',
  async (_, subject) => {
    const h = await harness(subject, {
      script: ({ fresh }) => (fresh.includes('Awake?') ? { say: 'Yes.' } : { hang: true }),
    });
    const child = await h.start();
    child.send('Too soon.');
    child.connection.interrupt();
    expect(await child.turnEnd()).toMatchObject({ interrupted: true });
    child.send('Hang.');
    await until(() => h.rig.requests.at(-1)?.fresh.includes('Hang.'));
    child.send('Queued.');
    child.connection.interrupt();
    expect(await child.turnEnd()).toMatchObject({ interrupted: true });
    child.send('Awake?');
    expect(await child.turnEnd()).toMatchObject({ result: 'Yes.', interrupted: false });
  },
);

test.each(BOTH)(
  '%s counts each model call once, across a clean end, a stop in mid-turn and kill -9',
  async (_, subject) => {
    const script = [{ say: 'One.' }, { run: 'ls' }, { run: 'ls' }, { say: 'Four.' }];
    const h = await harness(subject, { script });
    const first = await h.start();
    first.send('Go.');
    await first.turnEnd();
    await first.connection.close();
    const oneCall = { inputTokens: 100, outputTokens: 10, costUsd: expect.closeTo(first.spent().costUsd, 9) };
    expect(first.spent().costUsd).toBeGreaterThan(0);
    const resume = first.connection.conversationId;

    const stopped = await h.start({ resume });
    stopped.send('Go.');
    await stopped.nextRequest();
    await stopped.connection.close();

    const killed = await h.start({ resume });
    killed.send('Go.');
    await killed.nextRequest();
    await until(() => killed.spent().costUsd > 0);
    h.kill();
    await killed.failure();

    const last = await h.start({ resume });
    last.send('Go.');
    await last.turnEnd();
    expect([first, stopped, killed, last].map((child) => child.spent())).toEqual(Array(4).fill(oneCall));
  },
);

test.each(BOTH)('%s stops itself at the budget, and earlier spend does not use it up', async (_, subject) => {
  const h = await harness(subject, {
    script: ({ whole }) => (whole.includes('Loop.') ? { read: 'a' } : { say: 'Hi.' }),
  });
  writeFiles(h.cwd, { a: 'one' });
  const first = await h.start();
  for (const message of ['One.', 'Two.', 'Three.']) {
    first.send(message);
    await first.turnEnd();
  }
  await first.connection.close();
  const oneCall = first.spent().costUsd / 3;

  const second = await h.start({ resume: first.connection.conversationId, maxBudgetUsd: 2.5 * oneCall });
  second.send('Loop.');
  expect(await second.failure()).toMatchObject({ kind: 'budget_exceeded' });
  expect(second.spent().costUsd).toBeCloseTo(3 * oneCall, 9);
  expect(h.rig.requests).toHaveLength(6);
});

test('a one-shot question reports its spend, and has no answer if the model only talks or breaks the schema', async () => {
  let step = { say: 'I would rather not.' };
  const h = await harness(REAL, { oneShots: () => step });
  const reply = await h.ask(VERDICT_QUESTION);
  expect(reply.answer).toBeUndefined();
  expect(reply.spend).toMatchObject({ inputTokens: 100 * h.rig.oneShotRequests.length });
  expect(reply.spend.costUsd).toBeGreaterThan(0);
  expect(h.rig.oneShotRequests[0].tools).toEqual(['StructuredOutput']);
  step = { answer: { good: 'very' } };
  expect((await h.ask(VERDICT_QUESTION)).answer).toBeUndefined();
});

test('an answer that hits the token limit is returned whole, and thinking is a sign of life', async () => {
  const script = [
    { cutOff: 'Not the answer.' },
    { read: 'a' },
    { cutOff: 'One, t' },
    { cutOff: 'wo, ' },
    { say: 'three.' },
  ];
  const h = await harness(REAL, { script: () => script.shift() ?? { cutOff: 'On. ' } });
  const child = await h.start();
  child.send('Count.');
  expect(await child.turnEnd()).toMatchObject({ result: 'One, two, three.' });
  child.send('Never stop.');
  expect((await child.turnEnd()).result).toMatch(/^(On\. ){4}\s+\[The answer was cut off/);

  const signsOfLife = async (thoughts: number) => {
    script.push({ together: [...Array(thoughts).fill({ think: 'Hm. '.repeat(200) }), { say: 'Yes.' }] });
    const before = child.events.length;
    child.send('Think.');
    await child.turnEnd();
    return child.events.slice(before).filter(({ type }) => type === 'progress').length;
  };
  // One for the finished block, and at least one while it is streamed.
  expect((await signsOfLife(1)) - (await signsOfLife(0))).toBeGreaterThan(1);
});
