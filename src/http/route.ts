import { z } from 'zod';
import type { Client } from '../client/client.ts';
import type { Config } from '../config/schema.ts';
import { LIMITS } from '../core/limits.ts';
import { validate } from '../core/validate.ts';

export interface Exchange {
  client: Client;
  config(): Config;
  /** The path's one parameter, if it has one. */
  id: string;
  signal: AbortSignal;
  /** Says that the list goes on after the row with this id. */
  continueAfter(id: string): void;
}

interface Description {
  /** Such as "GET /api/tasks/:id". */
  on: `${'GET' | 'POST' | 'DELETE'} /${string}`;
  summary: string;
  /** The body of a POST, and otherwise the query. */
  input: z.ZodType;
  reply: z.ZodType;
  /** It starts work, so it answers 201 and counts toward the rate limit. */
  startsWork?: boolean;
}

/** One route, as data: the server and the OpenAPI document are both made from these. */
export interface Route extends Description {
  method: string;
  path: string;
  answer(input: unknown, exchange: Exchange): Promise<unknown>;
}

export function route<Input extends z.ZodType, Reply extends z.ZodType>(
  description: Description & { input: Input; reply: Reply },
  handle: (input: z.output<Input>, exchange: Exchange) => Promise<z.output<Reply>>,
): Route {
  const [method = '', path = ''] = description.on.split(' ');
  return {
    ...description,
    method,
    path,
    answer: (input, exchange) => handle(validate(description.input, input), exchange),
  };
}

export const nothing = z.object({});

/** An option that the route does not have must not look as if it was followed. */
export const emptyBody = z.strictObject({});

export const paging = {
  limit: z.coerce.number().int().min(1).max(LIMITS.maxListRows).default(LIMITS.httpRows),
  before: z.string().min(1).max(200).optional().describe('The id of the last row of the page before'),
};

export const eventId = z.coerce.number().int().min(0).optional();

/** A full page may have more behind it. */
export function pageOf<Row extends { id: string }>(rows: Row[], limit: number, exchange: Exchange): Row[] {
  const last = rows.at(-1);
  if (last && rows.length >= limit) exchange.continueAfter(last.id);
  return rows;
}
