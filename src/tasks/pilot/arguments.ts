import { z } from 'zod';
import { boundedText, durationSeconds, flag } from '../../core/argument-types.ts';
import { LIMITS } from '../../core/limits.ts';
import { childArguments, shortText } from '../../sessions/arguments.ts';
import { queueArguments } from '../arguments.ts';

export const pilotArguments = z.strictObject({
  tmux_session: shortText
    .clone()
    .register(flag, { name: '--session', value: 'name', help: 'The tmux session, or session:window.pane' }),
  decision_mode: z.enum(['rule', 'model', 'codex']).optional().describe('Default rule'),
  idle_seconds: durationSeconds
    .optional()
    .describe(`Default ${LIMITS.pilotIdleSeconds}`)
    .register(flag, { name: '--idle-threshold', help: 'Idle after this long' }),
  max_continue: z
    .int()
    .min(1)
    .max(LIMITS.maxPilotContinues)
    .optional()
    .describe(`Default ${LIMITS.pilotContinues}`)
    .register(flag, { help: 'Nudges at most' }),
  continue_prompt: boundedText(LIMITS.typedBytes)
    .refine((text) => !/^[\s\p{Cc}]*!/u.test(text), {
      error: 'starts with "!", which agents run as a shell command, unasked. Use task_command for that.',
    })
    .optional()
    .register(flag, { name: '--rule-continue-prompt', help: 'What rule mode types' }),
  dry_run: z.boolean().optional().register(flag, { help: 'Log decisions and send nothing' }),
  goal: boundedText(LIMITS.criteriaBytes).optional().describe('model: when the work is done'),
  poll_seconds: z
    .number()
    .min(0.05)
    .max(LIMITS.maxWaitSeconds)
    .optional()
    .register(flag, { name: '--poll-interval', help: `Between looks. Default ${LIMITS.pilotPollSeconds} at most` }),
  enter_delay_seconds: z
    .number()
    .min(0)
    .max(60)
    .optional()
    .register(flag, { name: '--enter-delay', help: `Before Enter. Default ${LIMITS.enterDelaySeconds}` }),
  history_lines: z
    .int()
    .min(0)
    .max(LIMITS.maxHistoryLines)
    .optional()
    .register(flag, { help: `Scrollback for the model. Default ${LIMITS.historyLines}` }),
  ...childArguments.pick({ agent: true, model: true }).shape,
  timeout_seconds: durationSeconds
    .optional()
    .describe(`Default ${LIMITS.pilotSeconds}`)
    .register(flag, { name: '--timeout' }),
  ...queueArguments.omit({ depends_on: true }).shape,
});

export type PilotArguments = z.output<typeof pilotArguments>;
