import { ZodError, z } from 'zod';
import { type Failure, FailureError, failureOf } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine } from '../../core/text.ts';
import { incompatible, modelFailure, notLoggedIn, RpcError } from '../failures.ts';
import type { Profile } from './profile.ts';

export const AUTH_REQUIRED = -32000;
export const METHOD_NOT_FOUND = -32601;
const DETAIL_LENGTH = 600;
const STOP_REASONS = new Map([
  ['max_tokens', 'it ran out of tokens'],
  ['max_turn_requests', 'it reached its own limit of steps'],
  ['refusal', 'the model refused'],
]);

/** What an error thrown while talking to an agent means. */
export function explain(name: string, profile: Profile, error: unknown): Failure {
  if (error instanceof ZodError) {
    return incompatible(name, `it sent a result of an unknown shape. ${z.prettifyError(error)}`);
  }
  if (!(error instanceof RpcError)) return failureOf(error);
  if (error.code === AUTH_REQUIRED) return notLoggedIn(name, profile.howToLogIn);
  if (error.code === METHOD_NOT_FOUND) return incompatible(name, oneLine(error.message, DETAIL_LENGTH));
  if (error.code >= 400 && error.code < 600) return modelFailure(name, error.code, error.message);
  return failureInWords(name, error.message);
}

/** The protocol has no field for a model server's status, so it is read from the agent's words. */
export function failureInWords(name: string, words: string): Failure {
  const status = /\b(?:HTTP|status|statusCode|code|error)\W{0,4}([45]\d\d)\b/i.exec(words)?.[1];
  if (status) return modelFailure(name, Number(status), words);
  if (/rate.?limit|too many requests/i.test(words)) return modelFailure(name, 429, words);
  if (/ECONN|ENOTFOUND|ETIMEDOUT|fetch failed|(unable to|cannot|could not) connect/i.test(words)) {
    return modelFailure(name, undefined, words);
  }
  return {
    kind: 'model_error',
    message: `${name} reported an error (${oneLine(words, DETAIL_LENGTH)}). Check its settings, or run "legate doctor".`,
  };
}

/** Left alone, agents retry a failing model server for minutes. A few quick tries are all that they get. */
export function isRetryingTooLong(attempt: number, waitSeconds: number): boolean {
  // Gemini's first wait is already as long as the limit, give or take a third.
  return attempt >= LIMITS.modelRetries || waitSeconds > 1.5 * LIMITS.modelRetryWaitSeconds;
}

/** A prompt that ended short of an answer. */
export function stopFailure(name: string, stopReason: string): Failure | undefined {
  if (stopReason === 'end_turn' || stopReason === 'cancelled') return undefined;
  const cause = STOP_REASONS.get(stopReason) ?? oneLine(stopReason, DETAIL_LENGTH);
  return {
    kind: 'model_error',
    message: `${name} stopped before it was done: ${cause}. Send a smaller or reworded request.`,
  };
}

export function gateUnconfirmed(name: string, cause: string): FailureError {
  return new FailureError({
    kind: 'gate_unconfirmed',
    message: `${name} was not started, because its actions could not be held: ${cause}`,
  });
}
