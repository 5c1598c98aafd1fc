import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { acpAdapter } from '../../../src/agents/acp/adapter.ts';
import { genericProfile } from '../../../src/agents/acp/profiles/generic.ts';
import { LIMITS } from '../../../src/core/limits.ts';
import { VERDICT_QUESTION } from '../contract.ts';
import { until } from '../harness.ts';
import { harnessFor } from '../no-model.ts';

const adapter = acpAdapter(genericProfile);
const PLAIN_AGENT = fileURLToPath(new URL('plain-agent.mjs', import.meta.url));
const TOUCH = { kind: 'execute', title: 'Have a look', rawInput: { command: 'touch x' } };

const plain = (...modes: string[]) => harnessFor(adapter, process.execPath, PLAIN_AGENT, ...modes);

async function started(launch = {}, ...modes: string[]) {
  const h = await plain(...modes);
  const child = await h.start(launch);
  return { ...child, h, play: (script: object) => child.send(JSON.stringify(script)) };
}

test('an allow is for once only, and a reason follows a rejection within the turn', async () => {
  const child = await started();
  child.play({ ask: TOUCH, raw: 'not JSON', usage: { inputTokens: 7, outputTokens: 3, totalTokens: 10 } });
  (await child.nextRequest()).allow();
  expect(await child.turnEnd()).toMatchObject({ result: 'allow_once' });
  expect(child.spent()).toMatchObject({ inputTokens: 7, outputTokens: 3 });

  child.play({ ask: TOUCH });
  (await child.nextRequest()).reject('Not today.');
  expect((await child.turnEnd()).result).toBe('This was rejected and did not run: touch x\nReason: Not today.');
});

test('a request is a command, an edit or a fetch only where it shows what it would do', async () => {
  const child = await started();
  const { cwd } = child.h;
  const cases = [
    [
      { kind: 'execute', rawInput: { command: ['rm', 'a b'], cwd: 'sub' } },
      { command: "rm 'a b'", cwd: join(cwd, 'sub') },
    ],
    [
      { kind: 'execute', title: 'ls' },
      { kind: 'other', detail: 'ls' },
    ],
    [
      { kind: 'edit', content: [{ type: 'diff', path: 'a', newText: 'b\n' }] },
      { paths: [join(cwd, 'a')], diff: expect.stringContaining('+b') },
    ],
    [
      { kind: 'edit', locations: [{ path: 'a' }] },
      { kind: 'other', detail: join(cwd, 'a') },
    ],
    [
      { kind: 'delete', locations: [{ path: 'a' }] },
      { kind: 'other', tool: 'delete' },
    ],
    [
      { kind: 'fetch', rawInput: { url: 'http://127.0.0.1/' } },
      { kind: 'fetch', url: 'http://127.0.0.1/' },
    ],
  ];
  for (const [ask, action] of cases) {
    child.play({ ask });
    const held = await child.nextRequest();
    expect(held.action).toMatchObject(action);
    held.allow();
    await child.turnEnd();
  }
});

test('a read without a request is logged; a command without one is a breach, even under an id that was once allowed', async () => {
  const child = await started();
  child.play({ ran: { kind: 'read', locations: [{ path: 'a' }] } });
  await child.turnEnd();
  expect(child.events).toContainEqual({ type: 'unasked_read', action: expect.objectContaining({ kind: 'read' }) });
  child.play({ ask: TOUCH });
  (await child.nextRequest()).allow();
  await child.turnEnd();
  child.play({ ran: TOUCH, say: 'All is well.' });
  expect(await child.failure()).toMatchObject({ kind: 'gate_breached', message: expect.stringContaining('touch x') });
  await child.connection.close();
  expect(child.events.at(-1).type).toBe('failed');
});

test('a rejected action that runs anyway is a breach', async () => {
  const child = await started();
  child.play({ ask: { kind: 'other', title: 'deploy' }, runsAnyway: true });
  (await child.nextRequest()).reject('No.');
  expect(await child.failure()).toMatchObject({ kind: 'gate_breached' });
});

test('a message that looks like a command of the agent is sent as text', async () => {
  const child = await started();
  for (const message of ['/init', '  /init', '$init', '@file', '!ls']) {
    child.send(message);
    expect((await child.turnEnd()).result).toBe(`Message:\n${message}`);
  }
});

test('an agent that starts in a loose mode is switched to asking, or refused', async () => {
  const child = await started({}, 'yolo', 'default');
  child.send('In $MODE');
  expect((await child.turnEnd()).result).toBe('In default');
  const h = await plain('bypassPermissions');
  await expect(h.start()).rejects.toMatchObject({ failure: { kind: 'gate_unconfirmed' } });
  expect(h.processes()).toEqual([]);
});

test('an answer that hit the token limit is taken up again, but not for ever', async () => {
  const child = await started();
  const cut = (times: number) =>
    times > 0 ? { say: 'and on ', stopReason: 'max_tokens', next: cut(times - 1) } : { say: 'it goes.' };
  child.play(cut(2));
  expect(await child.turnEnd()).toMatchObject({ result: 'and on and on it goes.' });
  child.play(cut(LIMITS.answerContinuations + 1));
  expect(await child.failure()).toMatchObject({ message: expect.stringContaining('token limit') });
});

test.each([
  ['a full context', { stopReason: 'max_tokens' }, 'context_full', 'no longer fits'],
  ['a refusal', { stopReason: 'refusal', say: 'No.' }, 'model_error', 'refused'],
  ['a missing login', { error: { code: -32000, message: 'Authentication required' } }, 'not_logged_in', 'Log in'],
  ['a status in words', { error: { code: -32603, message: 'API Error: 429' } }, 'rate_limit', '429'],
  ['an endless line', { raw: 'x', times: 17 * 2 ** 20 }, 'crashed', '16 MB'],
  ['a turn that a budget cannot count', { say: 'Done.' }, 'incompatible', 'reports no tokens'],
])('%s is a failure, never a result', async (_, script, kind, words) => {
  const child = await started({ maxBudgetUsd: 1 });
  child.play(script);
  expect(await child.failure()).toMatchObject({ kind, message: expect.stringContaining(words) });
});

test.each([
  [{ resume: 'one' }, 'resume_failed'],
  [{ model: 'other' }, 'model_error'],
  [{ onlyTools: { name: 'legate', command: ['true'], env: {} } }, 'incompatible'],
  [{ command: ['/no/such/agent'] }, 'not_installed'],
  [{ command: ['sh', '-c', 'echo "unknown option --acp" >&2; exit 2'] }, 'incompatible'],
  [{ command: ['true'] }, 'crashed'],
])('a start with %j fails as %s, and leaves nothing running', async (launch, kind) => {
  const h = await plain();
  await expect(h.start(launch)).rejects.toMatchObject({ failure: { kind } });
  expect(h.processes()).toEqual([]);
});

test('a start that hangs can be aborted', async () => {
  const h = await harnessFor(adapter, 'sleep', '600');
  const stop = new AbortController();
  const starting = h.start({ signal: stop.signal });
  await until(() => h.processes().length > 0);
  stop.abort(new Error('Enough.'));
  await expect(starting).rejects.toThrow('Enough.');
  expect(h.processes()).toEqual([]);
});

test.each([
  ['Here it is:\n```json\n{"good":true}\n```', { good: true }],
  ['The text says {"good":true}, which is a lie.', undefined],
  ['```\n{"good":true}\n```\n```\n{"good":false}\n```', undefined],
])('the one-shot reply %j gives %j', async (say, answer) => {
  const h = await plain();
  expect((await h.ask({ ...VERDICT_QUESTION, prompt: JSON.stringify({ say }) })).answer).toEqual(answer);
});
