import { z } from 'zod';
import { LIMITS } from '../../core/limits.ts';
import { boundedText, childArguments, durationSeconds, shortText } from '../../sessions/arguments.ts';
import { queueArguments } from '../arguments.ts';

export const pilotArguments = z.strictObject({
  tmux_session: shortText,
  decision_mode: z.enum(['rule', 'model', 'codex']).optional().describe('Default rule'),
  idle_seconds: durationSeconds.optional().describe(`Default ${LIMITS.pilotIdleSeconds}`),
  max_continue: z.int().min(1).max(LIMITS.maxPilotContinues).optional().describe(`Default ${LIMITS.pilotContinues}`),
  continue_prompt: boundedText(LIMITS.typedBytes)
    .refine((text) => !/^[\s\p{Cc}]*!/u.test(text), {
      error: 'starts with "!", which agents run as a shell command, unasked. Use task_command for that.',
    })
    .optional(),
  dry_run: z.boolean().optional(),
  goal: boundedText(LIMITS.criteriaBytes).optional().describe('model: when the work is done'),
  poll_seconds: z.number().min(0.05).max(LIMITS.maxWaitSeconds).optional(),
  enter_delay_seconds: z.number().min(0).max(60).optional(),
  history_lines: z.int().min(0).max(LIMITS.maxHistoryLines).optional(),
  ...childArguments.pick({ agent: true, model: true, timeout_seconds: true }).shape,
  ...queueArguments.omit({ depends_on: true }).shape,
});

export type PilotArguments = z.output<typeof pilotArguments>;
