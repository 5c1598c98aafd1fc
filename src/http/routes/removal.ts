import { LegateError } from '../../core/errors.ts';
import { done } from '../replies.ts';
import { type Exchange, emptyBody, route } from '../route.ts';

export const removalRoutes = [
  route(
    { on: 'POST /api/tasks/:id/remove', summary: 'Delete a finished task for good', input: emptyBody, reply: done },
    async (_, exchange) =>
      remove((await exchange.client.call('task_detail', { task_id: exchange.id })).task_id, exchange),
  ),
  route(
    {
      on: 'POST /api/sessions/:id/remove',
      summary: 'Delete a resting session for good',
      input: emptyBody,
      reply: done,
    },
    async (_, exchange) => {
      const { sessions } = await exchange.client.call('session_records', { session_id: exchange.id });
      return remove(sessions[0]?.id ?? exchange.id, exchange);
    },
  ),
];

async function remove(id: string, { client }: Exchange) {
  const [refusal] = (await client.call('remove', { ids: [id] })).kept;
  if (refusal) throw new LegateError(refusal.code, refusal.message);
  return { ok: true as const };
}
