import { z } from 'zod';
import { boundedText } from '../../core/argument-types.ts';
import { LIMITS } from '../../core/limits.ts';
import { shortText } from '../../sessions/arguments.ts';
import { metricsDays, metricsFilters, metricsView } from './metrics.ts';
import { type Operation, waitSeconds } from './operation.ts';
import { usageView } from './views.ts';

const slotStates = z.enum(['idle', 'busy', 'retiring', 'failed']);

const slotView = z.object({
  name: z.string(),
  role: z.string().describe("Its task's agent_type"),
  state: slotStates,
  task_id: z.string().optional(),
  worktree: z.string().optional(),
  branch: z.string().optional(),
  uptime_seconds: z.number(),
  tasks_done: z.number(),
});

const machineView = z.object({
  name: z.string(),
  state: z.enum(['online', 'draining', 'stopped', 'lost']),
  agents: z.array(z.string()),
  projects: z.array(z.string()),
  slots: z.number(),
  free_slots: z.number(),
  unable: z.array(z.string()).optional().describe('Why it takes no jobs for now, or none for some agent'),
  silent_seconds: z.number().describe('Since its last heartbeat'),
});

const poolView = z.object({
  size: z.number(),
  min_workers: z.number(),
  max_workers: z.number(),
  busy: z.number(),
  available: z.number(),
  draining: z.boolean(),
  tasks: z.record(z.string(), z.number()).describe('Counts by status'),
  paused_agents: z.array(z.string()).describe('Held by a rate limit'),
  pauses: z
    .array(z.object({ agent: z.string(), until: z.string(), reason: z.string() }))
    .optional()
    .describe('Why and for how long, by agent or agent:model'),
  capped_agents: z
    .array(z.object({ agent: z.string(), running: z.number(), max: z.number() }))
    .optional()
    .describe('Those with a max_running'),
  drained: z.boolean().optional().describe('While draining: no agent task is at work any more'),
  blocked_task_ids: z.array(z.string()).optional().describe('While draining: those at work that wait for someone'),
  average_duration_ms: z.number().optional(),
  estimated_wait_ms: z.number().optional().describe('For a task that is queued now'),
  usage: usageView,
  spent_usd: z.number().describe('The known cost since the last reset_budget'),
  budget_usd: z.number().optional(),
  uptime_seconds: z.number(),
  workers: z.array(slotView),
  machines: z.array(machineView).optional().describe('Only with a cluster'),
  cluster_error: z.string().optional().describe('Why the machines could not be listed'),
  cut: z.string().optional(),
});

const boardView = z.object({
  notice: z.string().optional(),
  key: z.string().optional(),
  value: z.string().optional(),
  context: z.record(z.string(), z.string()).optional(),
  count: z.number().optional(),
  messages: z
    .array(z.object({ from: z.string(), task_id: z.string().optional(), text: z.string(), sent_at: z.string() }))
    .optional(),
  cut: z.string().optional(),
});

export const poolOperations = {
  pool: {
    description:
      'The worker pool. status (default) and workers filter by name, role or state. metrics takes days, tag, agent, model, and a project as name. scale takes size. drain starts nothing new (wait_seconds: until empty) until resume, which also lifts pauses. context_* is given to every task at its start. message_* reach a worker, task or session (name) at its next turn.',
    input: z.strictObject({
      action: z
        .enum([
          'status',
          'workers',
          'metrics',
          'scale',
          'drain',
          'resume',
          'reset_budget',
          'context_set',
          'context_get',
          'context_delete',
          'context_list',
          'message_send',
          'message_broadcast',
          'message_peek',
          'message_read',
          'message_count',
        ])
        .default('status'),
      name: shortText.optional(),
      role: shortText.optional(),
      state: slotStates.optional(),
      size: z.int().optional(),
      days: metricsDays.optional(),
      ...metricsFilters,
      wait_seconds: waitSeconds,
      key: shortText.optional(),
      value: boundedText(LIMITS.contextValueBytes).optional(),
      message: boundedText(LIMITS.messageBytes).optional(),
    }),
    output: z.union([poolView, metricsView, boardView]),
    effect: 'once',
  },
  pool_status: {
    description: "The pool's status, with every worker.",
    input: z.strictObject({}),
    output: poolView,
    effect: 'reads',
  },
} satisfies Record<string, Operation>;

export type PoolView = z.output<typeof poolView>;
export type MachineView = z.output<typeof machineView>;
export type BoardView = z.output<typeof boardView>;
