import { z } from 'zod';
import type { Session } from '../../core/session.ts';
import { TASK_STATUSES } from '../../core/task-status.ts';
import type { TaskSummary } from '../../core/task-summary.ts';
import { childArguments, promptText } from '../../sessions/arguments.ts';
import { idText, type Operation } from './operation.ts';
import { approvalView } from './views.ts';

export const webhookUrl = z.url({ protocol: /^https?$/, error: 'must be an http or https address.' }).max(2048);

export const roughPrompt = childArguments
  .pick({ cwd: true, project: true, agent: true, model: true })
  .extend({ prompt: promptText });

export const taskDraft = z.object({
  name: z.string(),
  prompt: z.string(),
  success_criteria: z.string().optional(),
  verify: z.string().optional(),
});

export const httpOperations = {
  http_token: {
    description: 'The token that opens the HTTP API. Never for a child.',
    input: z.strictObject({}),
    output: z.object({ token: z.string() }),
    effect: 'repeats',
  },
  task_withdraw: {
    description: 'Cancel a task only if it is waiting to start.',
    input: z.strictObject({ task_id: idText }),
    output: z.object({ withdrawn: z.boolean(), status: z.enum(TASK_STATUSES) }),
    effect: 'once',
  },
  task_elaborate: {
    description: "A model turns a rough prompt, or a stored task's, into a draft. Nothing is stored or run.",
    input: z.union([roughPrompt, z.strictObject({ task_id: idText })]),
    output: taskDraft,
    effect: 'once',
  },
  waiting_for_user: {
    description: 'Pending approvals, and the tasks and sessions that have a question or a result to review.',
    input: z.strictObject({}),
    output: z.object({
      approvals: z.array(approvalView.extend({ title: z.string(), agent: z.string(), machine: z.string().optional() })),
      tasks: z.array(z.custom<TaskSummary>()),
      sessions: z.array(z.custom<Session>()),
    }),
    effect: 'reads',
  },
  task_choices: {
    description: 'What a new task can name: the installed agents and the configured projects.',
    input: z.strictObject({}),
    output: z.object({ agents: z.array(z.string()), projects: z.array(z.string()), cwd: z.string().optional() }),
    effect: 'reads',
  },
} satisfies Record<string, Operation>;
