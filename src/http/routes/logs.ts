import { open } from 'node:fs/promises';
import { z } from 'zod';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { route } from '../route.ts';

const whole = z.coerce.number().int();

const range = z.object({
  attempt: whole.min(1).optional().describe('Default: the last'),
  start: whole.min(0).optional().describe('In bytes. Default: as far back from the end as fits'),
  bytes: whole.min(1).max(LIMITS.httpPageBytes).default(LIMITS.httpLogBytes),
});

const part = z.object({ attempt: z.number(), log: z.string(), start: z.number(), end: z.number(), size: z.number() });

export type LogPart = z.output<typeof part>;

export const logRoutes = [
  route(
    {
      on: 'GET /api/tasks/:id/logs',
      summary: "An execution's transcript, or a command's output",
      input: range,
      reply: part,
    },
    async (input, { id, client }) => {
      const { task_id, executions } = await client.call('task_detail', { task_id: id });
      const logs = executions.map(({ log }) => log);
      const attempt = input.attempt ?? logs.length;
      if (attempt === 0) return { attempt, log: '', start: 0, end: 0, size: 0 };
      const file = await open(logs[attempt - 1] ?? '').catch(() => {
        const why = attempt > logs.length ? `The last is ${logs.length}.` : 'It has expired, or was removed.';
        throw new LegateError('not_found', `Task ${task_id} has no log of attempt ${attempt}. ${why}`);
      });
      try {
        const { size } = await file.stat();
        const start = Math.min(input.start ?? Math.max(0, size - input.bytes), size);
        const { buffer, bytesRead } = await file.read(Buffer.alloc(Math.min(input.bytes, size - start)), {
          position: start,
        });
        return { attempt, log: buffer.toString('utf8', 0, bytesRead), start, end: start + bytesRead, size };
      } finally {
        await file.close();
      }
    },
  ),
];
