import { z } from 'zod';
import { LIMITS } from '../../core/limits.ts';
import { TASK_STATUSES } from '../../core/task-status.ts';
import { MANY_ACTIONS } from '../../core/task-summary.ts';
import { promptText, shortText } from '../../sessions/arguments.ts';
import { idText } from './operation.ts';

const status = z.enum(TASK_STATUSES);

/** How several tasks are named: by id, or by what they all match. */
export const selection = {
  task_ids: z.array(idText).min(1).max(LIMITS.maxListRows).optional(),
  status: z.union([status, z.array(status).min(1)]).optional(),
  tag: shortText.optional(),
};

export const manyArguments = z.strictObject({
  action: z.enum(MANY_ACTIONS),
  ...selection,
  project: shortText.optional(),
  message: promptText.optional().describe('Advice for a retry'),
});

export const manyView = z.object({
  results: z.array(
    z.object({
      task_id: z.string(),
      name: z.string().optional(),
      status: status.optional().describe('Afterwards'),
      done: z.boolean(),
      notice: z.string().describe('What was done, or why not'),
    }),
  ),
  notice: z.string().optional(),
  cut: z.string().optional(),
  next: z.string(),
});

export type ManyView = z.output<typeof manyView>;
