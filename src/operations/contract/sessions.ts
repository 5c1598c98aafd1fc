import { z } from 'zod';
import { LIMITS } from '../../core/limits.ts';
import { childArguments, promptText } from '../../sessions/arguments.ts';
import { cursorText, idText, type Operation, waitSeconds } from './operation.ts';
import { sessionList, sessionView } from './views.ts';

const WAITS = 'Waits until you are needed.';

const decision = z.strictObject({
  approval_id: idText,
  decision: z.enum(['allow_once', 'allow_session', 'reject']),
  reason: z.string().max(4000).optional().describe('The child reads it'),
  session_id: idText.optional(),
  wait_seconds: waitSeconds,
});

export const sessionOperations = {
  cli_delegate: {
    description: `Start a child coding agent and see each command and edit before it runs. permission_mode defaults to safe (all held); auto holds only what the policy doubts. timeout_seconds is for a turn (default ${LIMITS.turnSeconds}). ${WAITS}`,
    input: z.strictObject({ prompt: promptText, ...childArguments.shape, wait_seconds: waitSeconds }),
    output: sessionView,
    effect: 'repeats',
  },
  cli_status: {
    description: `Read a session, or list sessions with no id. Pass a reply's cursor for what came after it. ${WAITS}`,
    input: z.strictObject({
      session_id: idText.optional(),
      cursor: cursorText,
      ask_user: z.boolean().optional(),
      wait_seconds: waitSeconds,
    }),
    output: z.union([sessionView, sessionList]),
    effect: 'reads',
  },
  cli_approve: {
    description: `Decide a pending approval of a session or a task. allow_session also covers the same command, or edits of the same file, in that session. ${WAITS}`,
    input: decision,
    output: sessionView,
    effect: 'repeats',
  },
  cli_respond: {
    description: `Answer the child's question, send a follow-up (also in mid-turn) or resume a failed session. ${WAITS}`,
    input: z.strictObject({ session_id: idText, message: promptText, wait_seconds: waitSeconds }),
    output: sessionView,
    effect: 'repeats',
  },
  cli_stop: {
    description:
      'close (default) ends a session and its processes. interrupt stops only the turn. merge and discard close it, then bring in or delete its worktree.',
    input: z.strictObject({
      session_id: idText,
      action: z.enum(['close', 'interrupt', 'merge', 'discard']).optional(),
    }),
    output: sessionView,
    effect: 'repeats',
  },
  user_approve: {
    description: 'cli_approve, logged as the decision of a person.',
    input: decision,
    output: sessionView,
    effect: 'repeats',
  },
} satisfies Record<string, Operation>;
