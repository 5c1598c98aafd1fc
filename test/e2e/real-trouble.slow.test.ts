import { describe, expect, test } from 'vitest';
import { useLegate, WAIT } from '../support/legate.ts';
import { sendEvents, sendJson } from '../support/models/server.ts';
import { BROKEN_SUM, FIX_SUM, SUM_CHECK } from '../support/plays.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { configureCodex, startCodex } from '../support/rigs/codex.ts';

const LIMIT_SECONDS = 5 * 3600;
const resets_at = Math.floor(Date.now() / 1000) + LIMIT_SECONDS;
const failedStream = (code: string) => ({
  serve: (response) =>
    sendEvents(response, [
      { type: 'response.created', response: { id: 'r' } },
      { type: 'response.failed', response: { id: 'r', error: { code, message: 'scripted' } } },
    ]),
});

const CLAUDE = {
  name: 'claude',
  agent: startClaude,
  limit: { status: 429, retryAfter: LIMIT_SECONDS },
  full: { refuse: 400, message: 'prompt is too long: 1200000 tokens > 1000000 maximum' },
};
const CODEX = {
  name: 'codex',
  agent: startCodex,
  limit: { serve: (response) => sendJson(response, { error: { type: 'usage_limit_reached', resets_at } }, 429) },
  full: failedStream('context_length_exceeded'),
};

describe.each([
  { own: CLAUDE, other: CODEX },
  { own: CODEX, other: CLAUDE },
])('a task on real $own.name and a scripted model', ({ own, other }) => {
  const { agent } = own;

  test("rides out an overload that outlasts the agent's own retries, in the same conversation", async () => {
    const legate = await useLegate({
      agent,
      env: { CLAUDE_CODE_MAX_RETRIES: '1' },
      script: [{ run: 'touch before' }, ...Array(3).fill({ status: 529 }), { run: 'touch after' }],
    });
    if (own === CODEX) configureCodex(legate.scratch.home, {}, { request_max_retries: 0, stream_max_retries: 1 });
    const task = await legate.runTask({ verify: 'test -f after', max_retries: 0, max_rounds: 1 });
    expect(task).toMatchObject({ status: 'completed', verified: true });
    expect(legate.logsOf(task.task_id)[0]).toMatch(/note: .*529.*task queued: Paused until/s);
    expect(legate.rig.requests.at(-1).whole).toContain('touch before');
    expect(legate.rig.requests.at(-1).whole).not.toContain('# Hand-over');
  });

  test('goes to the other agent at a usage limit, under the same gate', async () => {
    const legate = await useLegate({
      agent,
      files: BROKEN_SUM,
      script: [{ run: 'touch begun' }, own.limit],
      others: [{ agent: other.agent, script: [{ run: 'touch ../outside' }, ...FIX_SUM] }],
    });
    const args = { verify: SUM_CHECK, fallback: [other.name], effort: 'high', reviewer: 'parent' };
    const [{ approval_id, command }] = (await legate.runTask(args)).pending_approvals;
    expect(command).toBe('touch ../outside');
    const { task } = await legate.call('cli_approve', { approval_id, decision: 'reject', ...WAIT });

    expect(task).toMatchObject({ status: 'completed', verified: true });
    expect(task.report).toContain(`${own.name} had the task first and changed begun`);
    expect(task.report).toContain(`${other.name} took over and changed sum.js`);
    expect(legate.exists('../outside')).toBe(false);
    const [first] = legate.rigs[1].requests;
    expect(first.whole).toMatch(/# Hand-over.*touch begun/s);
    expect(first.effort ?? first.body.reasoning.effort).toBe('high');
    const [pause] = (await legate.call('pool')).pauses;
    expect(Date.parse(pause.until) - Date.now()).toBeGreaterThan((LIMIT_SECONDS - 3600) * 1000);
  });

  test('goes on in a new conversation when the context is full', async () => {
    const script = ({ whole, toolResults }) => {
      if (whole.includes('# Hand-over')) return toolResults.length > 0 ? { say: 'done' } : { run: 'touch after' };
      return whole.includes('touch before') ? own.full : { run: 'touch before' };
    };
    const legate = await useLegate({ agent, script });
    expect(await legate.runTask({ verify: 'test -f after', max_retries: 0, max_rounds: 1 })).toMatchObject({
      status: 'completed',
      report: expect.stringContaining("outgrew the model's context"),
    });
  });
});
