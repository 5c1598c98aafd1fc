import { expect, test } from 'vitest';
import { exec } from '../../../src/agents/exec/adapter.ts';
import { LIMITS } from '../../../src/core/limits.ts';
import { VERDICT_QUESTION } from '../contract.ts';
import { until } from '../harness.ts';
import { harnessFor } from '../no-model.ts';

async function running(script: string, message = 'Go.', launch = {}) {
  const h = await harnessFor(exec, 'sh', '-c', script);
  const child = await h.start(launch);
  child.send(message);
  return { ...child, h };
}

test('each message is one run: the text on stdin, the result from stdout', async () => {
  const message = '--help $(touch no) é\nsecond line';
  const child = await running('echo noise >&2; echo "$PWD $LEGATE_MODEL"; cat', message, { model: 'big' });
  expect(await child.turnEnd()).toEqual({
    type: 'turn_ended',
    result: `${child.h.cwd} big\n${message}`,
    interrupted: false,
  });
  child.send('Again.');
  expect((await child.turnEnd()).result).toBe(`${child.h.cwd} big\nAgain.`);
  expect(child.h.has('no')).toBe(false);
});

test('a message in mid-run is answered before the turn ends', async () => {
  const child = await running('cat', 'One.');
  child.send('Two.');
  expect((await child.turnEnd()).result).toBe('Two.');
  expect(child.texts('text')).toEqual(['One.', 'Two.']);
});

test('an exit code other than 0 is a failure that quotes the command', async () => {
  const child = await running('echo All done.; echo out of credit >&2; exit 3');
  expect((await child.failure()).message).toMatch(/exited with code 3.*out of credit/);
});

test('a program that is not there is reported as not installed', async () => {
  const child = await running('', 'Go.', { command: ['/no/such/agent'] });
  expect(await child.failure()).toMatchObject({ kind: 'not_installed' });
});

test('of 1 GB of output the start and the end are kept, and invalid UTF-8 is replaced', async () => {
  const child = await running(`printf 'start \\377'; head -c 1073741824 /dev/zero; printf end`);
  const { result } = await child.turnEnd();
  expect(result).toMatch(/^start \uFFFD.*bytes cut.*end$/s);
  expect(Buffer.byteLength(result)).toBeLessThanOrEqual(LIMITS.resultBytes);
});

test('neither an unread prompt nor a grandchild that holds the pipes hangs it', async () => {
  const child = await running('sleep 600 & echo quick', 'x'.repeat(LIMITS.promptBytes));
  expect((await child.turnEnd()).result).toBe('quick');
  expect(child.h.processes()).toEqual([]);
});

test('an interrupt ends the run and keeps its output; closing ends it without a word', async () => {
  const child = await running('echo so far; touch "$(cat)"; sleep 600', 'first');
  await until(() => child.h.has('first'));
  child.connection.interrupt();
  expect(await child.turnEnd()).toMatchObject({ result: 'so far', interrupted: true });

  child.send('second');
  await until(() => child.h.has('second'));
  const before = child.events.length;
  await child.connection.close();
  expect(child.h.processes()).toEqual([]);
  expect(child.events).toHaveLength(before);
});

test('it refuses what it cannot hold to: a budget, other tools, a review', async () => {
  const h = await harnessFor(exec, 'cat');
  await expect(h.start({ maxBudgetUsd: 1 })).rejects.toThrow('budget cannot be enforced');
  await expect(h.start({ onlyTools: { name: 'legate', command: ['true'], env: {} } })).rejects.toThrow(
    'cannot orchestrate',
  );
  await expect(h.ask(VERDICT_QUESTION)).rejects.toThrow('cannot review');
});
