import { ZodError, z } from 'zod';
import { type Failure, FailureError, failureOf } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine } from '../../core/text.ts';
import { contextFull, incompatible, modelFailure, notLoggedIn, outOfCredit, RpcError, waitIn } from '../failures.ts';
import type { Profile, SideReport } from './profile.ts';

export const AUTH_REQUIRED = -32000;
export const METHOD_NOT_FOUND = -32601;
const DETAIL_LENGTH = 600;
const STOP_REASONS = new Map([
  ['max_tokens', 'its answer kept running into the token limit'],
  ['max_turn_requests', 'it reached its own limit of steps'],
  ['refusal', 'the model refused'],
]);
const NO_MONEY =
  /credit balance|insufficient[ _](\w+[ _])?(credits?|balance|funds)|insufficient_quota|run out of your .*credits|additional usage limit|spend(ing)? cap|credits (are|is) depleted|billing (is )?(not enabled|disabled)|check your plan and billing details\. For more information on this error, read the docs/i;
const TOO_LONG =
  /prompt is too long|context[ _](length|window|limit|size)|input token count.*exceeds|token count of \d+ exceeds|input is too long|too large to compact/i;
const LIMITED =
  /rate.?limit|too many requests|usage limit|exhausted your|exceeded your current quota|quota exceeded|resource.(has been )?exhausted/i;
const OVERLOADED = /overloaded|high demand|no capacity available|capacity.exceeded|MODEL_CAPACITY/i;
const UNREACHABLE =
  /ECONN|ENOTFOUND|ETIMEDOUT|fetch failed|(unable to|cannot|could not) connect|connection (error|refused)|error sending request/i;
const BAD_KEY = /API key (not valid|expired)|API_KEY_INVALID/i;

/** What an error thrown while talking to an agent means. */
export function explain(name: string, profile: Profile, error: unknown): Failure {
  if (error instanceof ZodError) {
    return incompatible(name, `it sent a result of an unknown shape. ${z.prettifyError(error)}`);
  }
  if (!(error instanceof RpcError)) return failureOf(error);
  if (error.code === AUTH_REQUIRED) return notLoggedIn(name, profile.howToLogIn);
  if (error.code === METHOD_NOT_FOUND) return incompatible(name, oneLine(error.message, DETAIL_LENGTH));
  if (error.code >= 400 && error.code < 600) return serverFailure(name, error.code, error.message);
  return failureInWords(name, error.message);
}

/** The protocol has no field for a model server's status, so it is read from the agent's words. */
export function failureInWords(name: string, words: string): Failure {
  const status = /(?:^|\b(?:HTTP|status|statusCode|code|error)\W{0,4})([45]\d\d)\b/i.exec(words)?.[1];
  if (status) return serverFailure(name, Number(status), words);
  if ([NO_MONEY, TOO_LONG, LIMITED, OVERLOADED, UNREACHABLE, BAD_KEY].some((sign) => sign.test(words))) {
    return serverFailure(name, undefined, words);
  }
  return {
    kind: 'model_error',
    message: `${name} reported an error (${oneLine(words, DETAIL_LENGTH)}). Check its settings, or run "legate doctor".`,
  };
}

/** A failed model request. The words count for more than the status: Gemini gives 500 for a used-up quota. */
export function serverFailure(name: string, status: number | undefined, words: string, wait = waitIn(words)): Failure {
  if (NO_MONEY.test(words)) return outOfCredit(name, words);
  if (BAD_KEY.test(words)) return modelFailure(name, 401, words);
  if (OVERLOADED.test(words)) return modelFailure(name, status && status >= 500 ? status : 503, words, wait);
  if (status === 429 || (status !== 402 && LIMITED.test(words))) return modelFailure(name, 429, words, wait);
  if (status === 413 || TOO_LONG.test(words)) return contextFull(name, words);
  return modelFailure(name, UNREACHABLE.test(words) ? undefined : status, words, wait);
}

/** An agent retries as it does by hand, unless that cannot help, or it would hold its slot through a long wait. */
export function retryReport(failure: Failure, cause: string, waitSeconds: number): SideReport {
  if (failure.kind === 'out_of_credit' || waitSeconds > LIMITS.agentRetryWaitSeconds) return { failure };
  return { retrying: `${oneLine(cause, DETAIL_LENGTH)}; trying again in ${waitSeconds} s` };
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
