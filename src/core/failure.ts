import { LegateError, messageOf, type Refusal } from './errors.ts';

export const FAILURE_KINDS = [
  'not_installed',
  'not_logged_in',
  'auth_rejected',
  'rate_limit',
  'model_unavailable',
  'model_error',
  'out_of_credit',
  'context_full',
  'incompatible',
  'crashed',
  'gate_unconfirmed',
  'gate_breached',
  'sandbox_unavailable',
  'sandbox_skipped',
  'resume_failed',
  'interrupted',
  'budget_exceeded',
  'timed_out',
  'stalled',
  'workspace',
  'check_failed',
  'command_failed',
  'no_progress',
  'rejected',
  'dependency_failed',
  'internal',
] as const;

export type FailureKind = (typeof FAILURE_KINDS)[number];

/** Why work ended badly. The message names the cause and the fix. */
export interface Failure {
  kind: FailureKind;
  message: string;
  retryAfterSeconds?: number;
}

export class FailureError extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

export function failureOf(error: unknown): Failure {
  return error instanceof FailureError ? error.failure : { kind: 'internal', message: messageOf(error) };
}

export function refusalOf(error: unknown): Refusal {
  if (error instanceof LegateError) return { code: error.code, message: error.message };
  if (error instanceof FailureError) return { code: 'unavailable', message: error.message };
  return { code: 'internal', message: `Legate failed: ${messageOf(error)}. Try again, or run "legate doctor".` };
}

/** Names the time at which the server said to try again, for work that does not wait for it by itself. */
export function withRetryTime(failure: Failure): Failure {
  if (!failure.retryAfterSeconds) return failure;
  const time = new Date(Date.now() + failure.retryAfterSeconds * 1000).toJSON()?.slice(0, 19).replace('T', ' ');
  return time ? { ...failure, message: `${failure.message} It should be over at ${time} UTC.` } : failure;
}

/** Faults that may be gone on the next attempt. */
export function isTransient({ kind }: Failure): boolean {
  return kind === 'crashed' || kind === 'model_unavailable' || kind === 'interrupted';
}
