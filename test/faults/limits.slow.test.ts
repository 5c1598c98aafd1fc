import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { LEGATE } from '../support/host.ts';
import { useLegate } from '../support/legate.ts';
import { delegate, peakMegabytes, runDaemon } from './support.ts';

const HEAP_CAP = '--max-old-space-size=160';
const PEAK_MEGABYTES = 400;
const prompt = 'Do it.';

const over = (bytes: number) => 'x'.repeat(bytes + 1);
const many = (limit: number, item) => Array(limit + 1).fill(item);
const nested = (depth: number) => (depth === 0 ? { prompt } : { route: 'chain', steps: [nested(depth - 1)] });

test('an argument past its limit is refused with that limit, and nothing is stored', async () => {
  const legate = await useLegate();
  const daemon = await runDaemon(legate, HEAP_CAP);
  const host = await legate.connect({ command: [process.execPath, HEAP_CAP, LEGATE, 'mcp'] });
  for (const [tool, args, expected] of [
    ['task', { prompt: over(LIMITS.promptBytes) }, /prompt is over the limit of 1 MB/],
    ['task', { prompt: over(LIMITS.socketLineBytes - 1000) }, /prompt is over the limit of 1 MB/],
    ['cli_respond', { session_id: 's', message: over(LIMITS.promptBytes) }, /message is over the limit of 1 MB/],
    ['task', { prompt, verify: over(LIMITS.commandBytes) }, /verify is over the limit of 128 KB/],
    ['task', { prompt, success_criteria: over(LIMITS.criteriaBytes) }, /over the limit of 16 KB/],
    ['task', { prompt, name: over(200) }, /name must have at most 200/],
    ['task', { prompt, cwd: over(4096) }, /cwd must have at most 4096/],
    ['task', { prompt, tags: many(LIMITS.tags, 't') }, /tags must have at most 10 /],
    ['task', { prompt, tags: [over(LIMITS.tagLength)] }, /at most 50 /],
    ['task', { prompt, tags: many(LIMITS.callValues - 100, 7) }, /tags/],
    ['task', { prompt, protect: many(200, '*') }, /protect must have at most 200/],
    ['task', { prompt, depends_on: many(LIMITS.batchTasks, 't_1') }, /at most 100 /],
    ['task', { prompt, max_rounds: LIMITS.maxRounds + 1 }, /max_rounds must be at most 50/],
    ['task', { prompt, max_retries: LIMITS.maxRetries + 1 }, /max_retries must be at most 10/],
    ['task', { prompt, timeout_seconds: LIMITS.maxTimeoutSeconds + 1 }, /at most 604800/],
    ['task_flow', { route: 'chain', steps: many(LIMITS.flowSteps, { prompt }) }, /steps must have at most 50/],
    ['task_flow', { route: 'chain', steps: many(49, { route: 'chain', steps: many(49, { prompt }) }) }, /50|100/],
    ['task_flow', nested(LIMITS.flowDepth + 1), /3/],
    ['task_status', { task_ids: many(LIMITS.waitedTasks, 't_1') }, /at most 100 /],
    ['task_status', { limit: LIMITS.maxListRows + 1 }, /limit must be at most/],
    ['task_status', { query: over(10_000) }, /query must have at most/],
    ['task_command', { command: over(LIMITS.commandBytes) }, /command is over the limit of 128 KB/],
    ['task_command', { command: 'true', env: { BIG: over(LIMITS.commandBytes) } }, /at most 131072/],
    ['task_pilot', { tmux_session: 'work', max_continue: LIMITS.maxPilotContinues + 1 }, /at most 1000/],
    ['pool', { action: 'context_set', key: 'k', value: over(LIMITS.contextValueBytes) }, /limit of 8 KB/],
    ['pool', { action: 'message_broadcast', message: over(LIMITS.messageBytes) }, /limit of 8 KB/],
    ['pool', { action: 'metrics', days: LIMITS.maxMetricsDays + 1 }, /at most 3650/],
  ]) {
    const refusal = await host.refusal(tool, args);
    expect(refusal).toMatch(expected);
    expect(refusal.length).toBeLessThan(1000);
  }
  expect((await host.call('task_status')).tasks).toEqual([]);
  for (const pid of [daemon.pid, host.pid]) expect(peakMegabytes(pid)).toBeLessThan(PEAK_MEGABYTES);
});

test('a line that is too long, too deep or has too many values is refused unparsed, and the server goes on', async () => {
  const { env, cwd } = await useLegate();
  const server = spawn(process.execPath, [HEAP_CAP, LEGATE, 'mcp'], { env, cwd, stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void server.kill());
  const replies = createInterface({ input: server.stdout })[Symbol.asyncIterator]();
  const send = async (pieces: string[]) => {
    const start = '{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{"name":"task_status","arguments":{"query":';
    for (const piece of [start, ...pieces, '}}}\n']) if (!server.stdin.write(piece)) await once(server.stdin, 'drain');
    return JSON.parse((await replies.next()).value);
  };
  for (const [pieces, expected] of [
    [['"', ...many(512, over(2 ** 20)), '"'], /over the limit of 32 MB/],
    [['[', '{},'.repeat(10_000_000), '{}]'], /over the limit of 20000 values/],
    [['['.repeat(100_000), ']'.repeat(100_000)], /nested 32 deep/],
  ]) {
    expect(await send(pieces)).toMatchObject({ id: 7, error: { message: expect.stringMatching(expected) } });
  }
  const onlyText = JSON.stringify(`\\"${'[{,'.repeat(50)}\\`);
  expect((await send([onlyText])).result.structuredContent.tasks).toEqual([]);
  expect(peakMegabytes(server.pid)).toBeLessThan(PEAK_MEGABYTES);
});

test('a config or a task file of 1 GB is refused unread', async () => {
  const legate = await useLegate();
  const capped = { env: { ...legate.env, NODE_OPTIONS: HEAP_CAP } };
  const huge = join(legate.cwd, 'tasks.yaml');
  legate.write({ 'tasks.yaml': '' });
  truncateSync(huge, 2 ** 30);
  expect((await legate.cli(['run', huge], capped)).stderr).toMatch(/8\s+MB/);
  const daemon = await runDaemon(legate, HEAP_CAP);
  truncateSync(join(legate.home, 'config.toml'), 2 ** 30);
  expect(await legate.refusal('task', { prompt })).toMatch(/config\.toml.*1 MB/);
  expect(peakMegabytes(daemon.pid)).toBeLessThan(PEAK_MEGABYTES);
});

test('one more than the sessions, context keys or messages that may be held is refused', async () => {
  const legate = await useLegate({ script: () => ({ hang: true }), config: '[limits]\nlive_sessions = 1' });
  const { session_id } = await delegate(legate, { wait_seconds: 0 });
  expect(await legate.refusal('cli_delegate', { prompt })).toMatch(/1 sessions are at work, which is the limit/);
  for (const [limit, argsFor, expected] of [
    [LIMITS.contextKeys, (key) => ({ action: 'context_set', key, value: 'v' }), /context is full \(100 keys\)/],
    [
      LIMITS.inboxMessages,
      (message) => ({ action: 'message_send', name: session_id, message }),
      /full \(200 messages\)/,
    ],
  ]) {
    for (let count = 0; count < limit; count++) await legate.call('pool', argsFor(`number-${count}`));
    expect(await legate.refusal('pool', argsFor('last'))).toMatch(expected);
  }
  expect((await legate.call('cli_status')).sessions).toHaveLength(1);
});
