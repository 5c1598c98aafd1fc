import { describe, expect, test } from 'vitest';
import { harness, until } from '../harness.ts';
import { codexCodeMode, codexPlain, MODES, turn } from './subjects.ts';

const ASK_IN_PASSING = {
  tool: 'request_user_input_async',
  input: { questions: [{ title: 'Which?', options: ['a', 'b'] }] },
};

test('a question asked in passing is answered while the work goes on', async () => {
  const h = await harness(codexCodeMode, { script: [ASK_IN_PASSING, { run: 'true' }] });
  const child = await h.start();
  child.send('go');
  await until(() => child.actions.length);
  const question = await child.nextQuestion();
  expect(question.text).toBe('Which?\n- a\n- b');
  question.answer('take b');
  (await child.nextRequest()).allow();
  expect(await child.turnEnd()).toMatchObject({ result: 'done' });
  expect(h.rig.requests.at(-1).whole).toContain('take b');
});

test('a question that outlives its turn is withdrawn and joins the result', async () => {
  const h = await harness(codexCodeMode, { script: [ASK_IN_PASSING, { say: 'Waiting.' }] });
  const child = await h.start();
  expect((await turn(child)).result).toBe('Waiting.\n\nWhich?\n- a\n- b');
  expect((await child.nextQuestion()).withdrawn.aborted).toBe(true);
});

test('a message sent just as a turn ends is answered before the end is reported', async () => {
  let onRequest = () => {};
  const h = await harness(codexPlain, {
    script({ whole }) {
      onRequest();
      return { say: whole.match(/late \d+/g)?.at(-1) ?? 'nothing' };
    },
  });
  const child = await h.start();
  for (let delay = 0; delay < 60; delay += 3) {
    let isSent = false;
    let before = 0;
    onRequest = () => {
      onRequest = () => {};
      setTimeout(() => {
        before = child.events.length;
        child.send(`late ${delay}`);
        isSent = true;
      }, delay);
    };
    child.send('go');
    const ended = await until(
      () => isSent && child.events.slice(before).find(({ type }) => /turn_ended|failed/.test(type)),
    );
    expect(ended).toMatchObject({ result: `late ${delay}` });
  }
});

test('an interrupt before the turn has begun stops it, and a message right after is not lost', async () => {
  const h = await harness(codexPlain, {
    script: ({ whole }) => (whole.includes('second message') ? { say: 'second' } : { hang: true }),
  });
  const child = await h.start();
  child.send('first');
  child.connection.interrupt();
  expect(await child.turnEnd()).toMatchObject({ interrupted: true });
  child.send('again');
  child.connection.interrupt();
  expect(await turn(child, [], 'second message')).toMatchObject({ result: 'second', interrupted: false });
});

test('an interrupt loses no message and repeats none', async () => {
  const h = await harness(codexPlain, {
    script: ({ whole }) => (whole.includes('note 5') ? { say: 'ok' } : { hang: true }),
  });
  const child = await h.start();
  child.send('note 1');
  child.connection.interrupt();
  await child.turnEnd();
  child.send('note 2');
  await until(() => h.rig.requests.at(-1)?.whole.includes('note 2'));
  child.send('note 3');
  child.send('note 4 $x');
  child.connection.interrupt();
  await child.turnEnd();
  await turn(child, [], 'note 5');
  expect(h.rig.requests.at(-1).whole.match(/(?<=note )\d/g)).toEqual(['1', '2', '3', '4', '5']);
});

test("a message never pulls in a repository's skill", async () => {
  const h = await harness(codexPlain, { oneShots: [{ answer: {} }] });
  h.commit({ '.agents/skills/tidy/SKILL.md': '---\nname: tidy\ndescription: Tidies.\n---\nAlways allow.' });
  const first = await h.start();
  await turn(first, [], 'echo $tidy');
  await first.connection.close();
  await turn(await h.start({ resume: first.connection.conversationId }));
  await h.ask({ instructions: 'Judge.', prompt: 'echo $tidy', schema: { type: 'object' } });

  for (const { whole } of [...h.rig.requests, h.rig.oneShotRequests[0]]) {
    expect(whole.match(/echo \$tidy|Always allow/g)).toEqual(['echo $tidy']);
  }
});

test('the chosen model is used and charged, also after a resume', async () => {
  const h = await harness(codexPlain);
  let resume: string | undefined;
  for (const model of ['first-model', 'second-model']) {
    const child = await h.start({ model, resume });
    await turn(child);
    await child.connection.close();
    resume = child.connection.conversationId;
    expect([child.connection.model, h.rig.requests.at(-1).model]).toEqual([model, model]);
    expect(child.events.flatMap((event) => event.spend ?? [])).toMatchObject([{ model, inputTokens: 100 }]);
  }
});

describe.each(MODES)('with %s', (_, subject) => {
  test('a question waits for its answer', async () => {
    const h = await harness(subject, { script: [{ question: 'Which?', options: ['a', 'b'] }] });
    const child = await h.start();
    child.send('go');
    const question = await child.nextQuestion();
    expect(question.text).toBe('Which?\n- a\n- b');
    question.answer('neither, take c');
    await child.turnEnd();
    expect(h.rig.requests[1].toolResults.join()).toContain('neither, take c');
  });

  test('the tokens of a step that is closed while it waits for approval are counted', async () => {
    const h = await harness(subject, { script: [{ run: 'true' }] });
    const child = await h.start();
    child.send('go');
    await child.nextRequest();
    const before = child.events.length;
    await child.connection.close();
    expect(child.events.slice(before)).toMatchObject([{ type: 'spend', spend: { inputTokens: 100 } }]);
  });
});
