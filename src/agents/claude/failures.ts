import type { Failure } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine } from '../../core/text.ts';
import { contextFull, modelFailure, notLoggedIn, outOfCredit } from '../failures.ts';
import { HOW_TO_LOG_IN } from './login.ts';
import type { Result, Retry, UsageLimit } from './protocol.ts';

/** What the messages before a failed result said about its cause. */
export interface FailureHints {
  error?: string;
  /** A subscription's allowance that is used up. */
  limit?: UsageLimit;
}

const NO_MONEY =
  /credit balance is too low|out of (extra usage|usage credits|credits)|spend(ing)? limit|specified (workspace )?API usage limits/i;
const TOO_LONG =
  /prompt is too long|conversation too long|request too large|context (window )?limit|autocompact is thrashing/i;
const FULL_REASONS = ['prompt_too_long', 'blocking_limit', 'rapid_refill_breaker'];
const ACCOUNT_ERRORS = ['oauth_org_not_allowed', 'account_on_hold', 'verification_required', 'cloud_credential_error'];
/** Claude Code reports any longer wait as this one. */
const LONGEST_WAIT_SECONDS = 6 * 3600;

/** The failure, once a retry is no longer worth waiting for. A one-shot question has less time than a session. */
export function retryFailure(
  name: string,
  retry: Retry,
  { limit }: FailureHints,
  asker: 'session' | 'question',
): Failure | undefined {
  const status = retry.error_status ?? undefined;
  if (retry.error === 'billing_error') return outOfCredit(name, `HTTP ${status}`);
  const seconds = secondsOf(retry);
  // The waits double, so all of them together stay within the question's time.
  const isLongWait = seconds > (asker === 'session' ? LIMITS.agentRetryWaitSeconds : LIMITS.oneShotSeconds / 4);
  // One retry of a refused login lets it renew an expired token.
  const isLogin = status === 401 || status === 403 || ACCOUNT_ERRORS.includes(retry.error);
  if (retry.attempt <= (isLogin ? 1 : LIMITS.agentRetries) && !isLongWait) return undefined;
  if (limit && status === 429) return usageLimit(name, limit);
  if (ACCOUNT_ERRORS.includes(retry.error)) return accountRefused(name, retry.error);
  const cause = seconds >= LONGEST_WAIT_SECONDS ? `${retry.error}; the wait may be longer than it says` : retry.error;
  return modelFailure(name, status, status ? cause : 'no connection', seconds);
}

export function retryNotice(retry: Retry): string {
  const cause = retry.error_status ? `answered HTTP ${retry.error_status} (${retry.error})` : 'did not answer';
  return `The model server ${cause}. Retry ${retry.attempt} is in ${secondsOf(retry)} s.`;
}

/** Whether the answer was only too long, with room left in the context. */
export function isCutOff({ result }: Result, { error }: FailureHints): boolean {
  return error === 'max_output_tokens' && !TOO_LONG.test(result ?? '');
}

export function resultFailure(name: string, result: Result, { error = '', limit }: FailureHints): Failure {
  const detail = result.result || result.errors.join(' ') || result.subtype;
  if (result.subtype === 'error_max_budget_usd') return budgetSpent(name);
  const status = result.api_error_status ?? (error === 'rate_limit' ? 429 : undefined);
  if (status === 429 && limit?.resetsAt) return modelFailure(name, status, detail, secondsUntil(limit.resetsAt));
  if (error === 'billing_error' || NO_MONEY.test(detail)) return outOfCredit(name, detail);
  if (FULL_REASONS.includes(result.terminal_reason ?? '') || TOO_LONG.test(detail)) return contextFull(name, detail);
  if (ACCOUNT_ERRORS.includes(error) || /disabled organization|organization has (been )?disabled/i.test(detail)) {
    return accountRefused(name, detail);
  }
  if (!status && error === 'authentication_failed') {
    return /not logged in/i.test(detail) ? notLoggedIn(name, HOW_TO_LOG_IN) : accountRefused(name, detail);
  }
  if (status || error === 'server_error' || error === 'overloaded') {
    return modelFailure(name, status ?? (/overloaded|high load/i.test(error + detail) ? 529 : undefined), detail);
  }
  return {
    kind: 'model_error',
    message: `${name} could not finish its turn (${oneLine(detail, 600)}). Fix that, then send the message again.`,
  };
}

export function budgetSpent(name: string): Failure {
  return { kind: 'budget_exceeded', message: `${name} used up its budget. Start again with a higher max_budget_usd.` };
}

export function gateUnconfirmed(name: string, cause: string): Failure {
  return {
    kind: 'gate_unconfirmed',
    message: `Legate cannot hold ${name}'s actions, so it was stopped: ${cause}. Check agents.${name}.command in the config and any managed settings of Claude Code.`,
  };
}

export function serverMissing(name: string, server: string, cause?: string): Failure {
  const fix = cause ? ` (${oneLine(cause, 300)}). Check it with "claude mcp list"` : '. Run "legate doctor"';
  return { kind: 'crashed', message: `${name} could not start the MCP server "${server}"${fix}.` };
}

function accountRefused(name: string, detail: string): Failure {
  return {
    kind: 'auth_rejected',
    message: `${name}'s account cannot be used (${oneLine(detail, 600)}). Log in again, use another key, or ask the account's administrator. "legate doctor" names the account.`,
  };
}

function usageLimit(name: string, { rateLimitType = '', resetsAt }: UsageLimit): Failure {
  const span = rateLimitType.startsWith('seven_day') ? 'weekly' : rateLimitType === 'five_hour' ? 'five-hour' : 'usage';
  return modelFailure(name, 429, `the subscription's ${span} limit is used up`, resetsAt && secondsUntil(resetsAt));
}

function secondsOf(retry: Retry): number {
  return Math.ceil(retry.retry_delay_ms / 1000);
}

function secondsUntil(time: number): number {
  return Math.max(1, Math.ceil(time - Date.now() / 1000));
}
