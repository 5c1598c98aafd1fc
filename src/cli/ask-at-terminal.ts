import { createInterface } from 'node:readline';
import type { Client } from '../client/client.ts';
import { LegateError } from '../core/errors.ts';
import { visible } from '../core/text.ts';
import type { ApprovalView, TaskView } from '../operations/contract/views.ts';
import { describeHeld } from '../operations/views/held.ts';
import { needsSomeone, uncut, waitFor } from './follow.ts';
import { tell } from './layout.ts';
import { warn } from './output.ts';

/** Gives the next line of input, or undefined at its end. */
type Ask = (prompt: string) => Promise<string | undefined>;

const DECISIONS = new Map<string, 'allow_once' | 'allow_session' | 'reject'>([
  ['y', 'allow_once'],
  ['yes', 'allow_once'],
  ['s', 'allow_session'],
  ['session', 'allow_session'],
  ['n', 'reject'],
  ['no', 'reject'],
]);

/** Waits for the tasks, putting approvals, questions and reviews to the person at the terminal until input ends. */
export function waitAndAsk(ids: string[], client: Client): Promise<TaskView[]> {
  return withInput(async (ask) => {
    for (;;) {
      const tasks = await waitFor(ids, client);
      const waiting = tasks.find(needsSomeone);
      if (!waiting) return tasks;
      // While the question stood open, the tasks may have been cancelled or answered elsewhere.
      if (!(await serve(await uncut(waiting, client), ask, client).catch(goOnIfOvertaken)))
        return waitFor(ids, client, 0);
    }
  });
}

export async function withInput<Result>(use: (ask: Ask) => Promise<Result>): Promise<Result> {
  const input = createInterface({ input: process.stdin });
  const lines: string[] = [];
  let isAsking = false;
  let isClosed = false;
  let wake = () => {};
  input.on('line', (line) => {
    // At a terminal, what was typed before the question showed is no answer to it.
    if (isAsking || !process.stdin.isTTY) lines.push(line.trim());
    wake();
  });
  input.on('close', () => {
    isClosed = true;
    wake();
  });
  const ask: Ask = async (prompt) => {
    process.stderr.write(visible(prompt));
    isAsking = true;
    while (lines.length === 0 && !isClosed) await new Promise<void>((resolve) => (wake = resolve));
    isAsking = false;
    if (!process.stdin.isTTY || lines.length === 0) process.stderr.write('\n');
    return lines.shift();
  };
  try {
    return await use(ask);
  } finally {
    input.close();
    process.stdin.destroy();
  }
}

/** False if there was no answer. */
export async function decideAtTerminal(approval: ApprovalView, ask: Ask, client: Client): Promise<boolean> {
  warn(`\n${describeHeld(approval)}`);
  for (;;) {
    const line = await ask('Allow? [y]es, for the [s]ession, or [n]o and a reason: ');
    if (line === undefined) return false;
    const [, word = '', reason = ''] = /^(\w*)[\s,:]*(.*)$/.exec(line) ?? [];
    const decision = DECISIONS.get(word.toLowerCase());
    if (!decision) continue;
    // "yes, but only in /tmp" would run the action as it stands.
    if (decision !== 'reject' && /\w/.test(reason)) {
      tell('An allowed action runs as it is shown. Answer y or s alone, or n and what has to change.');
      continue;
    }
    const { notice } = await client.call('user_approve', {
      approval_id: approval.approval_id,
      decision,
      reason: decision === 'reject' ? reason : undefined,
      wait_seconds: 0,
    });
    if (notice) tell(notice);
    return true;
  }
}

async function serve(task: TaskView, ask: Ask, client: Client): Promise<boolean> {
  const { task_id, question, status, report, diff } = task;
  const [approval] = task.pending_approvals;
  if (approval) return decideAtTerminal(approval, ask, client);
  if (question !== undefined) {
    tell(`\nThe child asks: ${question}`);
    const message = await ask('Your answer: ');
    if (message) await client.call('task_control', { task_id, action: 'answer', message });
    return message !== undefined;
  }
  if (status !== 'pending_review') return false;
  tell(`\n${report}\n`);
  if (diff) warn(diff);
  let message = await ask('Accept? [y]es, or say what has to change: ');
  // A bare "no" as feedback would only pay for the same work again.
  if (message && /^no?\W*$/i.test(message)) message = await ask('What has to change? ');
  else if (message && /^y(es)?\W*$/i.test(message)) {
    await client.call('task_control', { task_id, action: 'accept' });
    return true;
  }
  if (message) await client.call('task_control', { task_id, action: 'reject', message });
  return message !== undefined;
}

/** Someone else may have answered first. */
export function goOnIfOvertaken(error: unknown): true {
  if (!(error instanceof LegateError) || error.code !== 'wrong_state') throw error;
  tell(error.message);
  return true;
}
