import { z } from 'zod';
import { publicTask } from '../../core/public-task.ts';
import { sessionOperations } from '../../operations/contract/sessions.ts';
import type { SessionView } from '../../operations/contract/views.ts';
import { camelSchema, snakeKeys } from '../casing.ts';
import { approval, done, needs, sessionRow, wholeSession } from '../replies.ts';
import { eventId, nothing, pageOf, paging, route } from '../route.ts';
import { readSession, viewApproval, viewSession } from '../views.ts';

const { cli_delegate, cli_respond, cli_stop, user_approve } = sessionOperations;
const standalone = z.stringbool().optional().describe('Leave out the sessions that tasks drive');

export const sessionRoutes = [
  route(
    {
      on: 'GET /api/sessions',
      summary: 'Sessions, newest first',
      input: z.object({ standalone, ...paging }),
      reply: z.array(sessionRow),
    },
    async (input, exchange) => {
      const { sessions } = await exchange.client.call('session_records', input);
      return pageOf(sessions.map(viewSession), input.limit, exchange);
    },
  ),

  route(
    {
      on: 'POST /api/sessions',
      summary: 'Start a session',
      input: camelSchema(cli_delegate.input),
      reply: wholeSession,
      startsWork: true,
    },
    async (input, { client, signal }) => {
      const started = await client.callUnchecked('cli_delegate', snakeKeys({ waitSeconds: 0, ...input }), signal);
      return readSession(started.session_id, client);
    },
  ),

  route(
    {
      on: 'GET /api/sessions/:id',
      summary: 'One whole session',
      input: z.object({ after: eventId }),
      reply: wholeSession,
    },
    ({ after }, { id, client }) => readSession(id, client, after),
  ),

  route(
    {
      on: 'POST /api/sessions/:id/respond',
      summary: 'Answer the child, or send a follow-up',
      input: cli_respond.input.pick({ message: true }),
      reply: done,
    },
    (input, { id, client }) => client.call('cli_respond', { ...input, session_id: id, wait_seconds: 0 }).then(noticeOf),
  ),

  route(
    {
      on: 'POST /api/sessions/:id/stop',
      summary: 'Close the session, interrupt its turn, or merge or discard its worktree',
      input: cli_stop.input.pick({ action: true }),
      reply: done,
    },
    (input, { id, client }) => client.call('cli_stop', { ...input, session_id: id }).then(noticeOf),
  ),

  route(
    {
      on: 'GET /api/approvals',
      summary: 'Pending approvals, oldest first and uncut',
      input: nothing,
      reply: z.array(approval),
    },
    async (_, { client }) => (await client.call('approval_records', {})).approvals.map(viewApproval),
  ),

  route(
    {
      on: 'POST /api/approvals/:id',
      summary: "Decide an approval. It is logged as the user's decision",
      input: user_approve.input.pick({ decision: true, reason: true }),
      reply: done,
    },
    (input, { id, client }) =>
      client.call('user_approve', { ...input, approval_id: id, wait_seconds: 0 }).then(noticeOf),
  ),

  route(
    {
      on: 'GET /api/needs',
      summary: 'All that waits for a person: approvals, questions and reviews',
      input: nothing,
      reply: needs,
    },
    async (_, { client }) => {
      const { approvals, tasks, sessions } = await client.call('waiting_for_user', {});
      return {
        approvals: approvals.map(viewApproval),
        tasks: tasks.map((task) => ({ ...publicTask(task), question: task.question ?? null })),
        sessions: sessions.map(viewSession),
      };
    },
  ),
];

function noticeOf({ notice }: SessionView) {
  return { ok: true as const, notice };
}
