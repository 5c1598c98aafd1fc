import { ZodError, z } from 'zod';
import { type Failure, FailureError, failureOf } from '../../core/failure.ts';
import { oneLine } from '../../core/text.ts';
import { incompatible, modelFailure, notLoggedIn } from '../failures.ts';
import { Refusal } from './link.ts';
import type { Profile } from './profile.ts';

const AUTH_REQUIRED = -32000;
export const METHOD_NOT_FOUND = -32601;
const DETAIL_LENGTH = 600;

/** What an error thrown while talking to an agent means. */
export function explain(name: string, profile: Profile, error: unknown): Failure {
  if (error instanceof ZodError) {
    return incompatible(name, `it sent a result of an unknown shape. ${z.prettifyError(error)}`);
  }
  if (!(error instanceof Refusal)) return failureOf(error);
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

export function gateUnconfirmed(name: string, cause: string): FailureError {
  return new FailureError({
    kind: 'gate_unconfirmed',
    message: `${name} was not started, because its actions could not be held: ${cause}`,
  });
}

export function cannotOrchestrate(name: string): FailureError {
  return new FailureError({
    kind: 'incompatible',
    message: `${name} cannot orchestrate: its own tools cannot be swapped for Legate's. Choose another agent, such as claude or codex.`,
  });
}
