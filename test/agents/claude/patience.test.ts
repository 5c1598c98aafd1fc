import { expect, onTestFinished, test, vi } from 'vitest';
import { Conversation } from '../../../src/agents/claude/conversation.ts';
import { retryFailure } from '../../../src/agents/claude/failures.ts';
import { Meter } from '../../../src/agents/claude/meter.ts';
import { Turn } from '../../../src/agents/claude/turn.ts';
import { LIMITS } from '../../../src/core/limits.ts';

test('the wait for a command that never ends has a limit', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const ended = vi.fn();
  const turn = new Turn(ended);
  const outcome = { result: 'Waiting for it.', interrupted: false };
  turn.add('message');
  turn.tasks = [{ id: 'server', isSubAgent: false }];
  turn.settle(['message'], outcome);
  vi.advanceTimersByTime(LIMITS.backgroundWaitSeconds * 1000 - 1);
  expect(ended).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1);
  expect(ended.mock.calls).toEqual([[outcome]]);
});

test('retries end after a number of them, at a long wait, and sooner for a one-shot question', () => {
  const kindAt = (attempt: number, seconds: number, asker: string) => {
    const retry = { attempt, retry_delay_ms: seconds * 1000, error_status: 529, error: 'overloaded' };
    return retryFailure('claude', retry, {}, asker)?.kind;
  };
  expect([kindAt(10, 64, 'session'), kindAt(6, 16, 'question')]).toEqual([undefined, undefined]);
  expect([kindAt(11, 1, 'session'), kindAt(9, 128, 'session'), kindAt(7, 32, 'question')]).toEqual(
    Array(3).fill('model_unavailable'),
  );
});

test('the longest wait that Claude Code reports is not passed off as the whole wait', () => {
  const messageAt = (hours: number) => {
    const retry = { attempt: 1, retry_delay_ms: hours * 3_600_000, error_status: 429, error: 'rate_limit' };
    return retryFailure('claude', retry, {}, 'session').message;
  };
  expect(messageAt(6)).toContain('may be longer');
  expect(messageAt(5)).not.toContain('may be longer');
});

test('what was spent since the last reading is counted before a long wait fails the turn', async () => {
  const events = [];
  const listener = { event: (event) => events.push(event) };
  const usage = { inputTokens: 7, outputTokens: 1, cacheReadInputTokens: 0, cacheCreationInputTokens: 0, costUSD: 2 };
  const rpc = {
    attach() {},
    end: async () => {},
    call: async () => ({ session: { model_usage: { opus: usage } } }),
    lose: (failure) => conversation.fail(failure),
  };
  const meter = new Meter(rpc, (spend) => listener.event({ type: 'spend', spend }));
  const conversation = new Conversation('id', 'opus', { name: 'claude', rpc, meter, purpose: {}, listener });
  meter.noteModelCall();
  conversation.receive({
    type: 'system',
    subtype: 'api_retry',
    attempt: 1,
    retry_delay_ms: 1e7,
    error_status: 429,
    error: '',
  });
  await vi.waitUntil(() => events.some(({ type }) => type === 'failed'));
  expect(events).toMatchObject([{ spend: { costUsd: 2 } }, { failure: { kind: 'rate_limit' } }]);
});
