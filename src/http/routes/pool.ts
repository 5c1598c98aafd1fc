import { z } from 'zod';
import { poolOperations } from '../../operations/contract/pool.ts';
import { camelSchema, deepCamelSchema, deepCamelValue, snakeKeys } from '../casing.ts';
import { nothing, route } from '../route.ts';

const { pool, pool_status } = poolOperations;

export const poolRoutes = [
  route(
    {
      on: 'GET /api/pool',
      summary: "The pool's size, budget, workers and machines",
      input: nothing,
      reply: deepCamelSchema(pool_status.output),
    },
    async (_, { client }) => deepCamelValue(pool_status.output, await client.call('pool_status', {})),
  ),

  route(
    {
      on: 'POST /api/pool',
      summary: 'Any action of the pool tool: steer the workers, or use the shared context and the messages',
      input: camelSchema(pool.input),
      reply: z.union(pool.output.options.map(deepCamelSchema)),
    },
    async (input, { client }) => {
      const view = await client.callUnchecked('pool', snakeKeys(input));
      return deepCamelValue(pool.output.options.find((each) => each.safeParse(view).success) ?? pool.output, view);
    },
  ),
];
