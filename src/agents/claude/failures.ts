import type { Failure } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine } from '../../core/text.ts';
import { modelFailure, notLoggedIn } from '../failures.ts';
import type { Result, Retry } from './protocol.ts';

export const HOW_TO_LOG_IN = 'Run "claude auth login", or set ANTHROPIC_API_KEY where the host can pass it on.';

/** What the messages before a failed result said about its cause. */
export interface FailureHints {
  error?: string;
  /** When a subscription's used-up allowance comes back, in seconds since 1970. */
  resetsAt?: number;
}

/** Claude Code retries for three minutes, even a refused key. This is the failure once that is no longer worth it. */
export function retryFailure(name: string, retry: Retry): Failure | undefined {
  const status = retry.error_status ?? undefined;
  const seconds = Math.ceil(retry.retry_delay_ms / 1000);
  const isLongWait = seconds > LIMITS.modelRetryWaitSeconds;
  // One retry of a refused login lets it renew an expired token.
  const retries = status === 401 || status === 403 ? 1 : LIMITS.modelRetries;
  if (retry.attempt <= retries && !isLongWait) return undefined;
  return modelFailure(name, status, status ? retry.error : 'no connection', isLongWait ? seconds : undefined);
}

export function resultFailure(name: string, result: Result, { error, resetsAt }: FailureHints): Failure {
  const detail = result.result || result.errors.join(' ') || result.subtype;
  if (result.subtype === 'error_max_budget_usd') {
    return {
      kind: 'budget_exceeded',
      message: `${name} used up its budget. Start again with a higher max_budget_usd.`,
    };
  }
  const status = result.api_error_status ?? (error === 'rate_limit' ? 429 : undefined);
  if (!status && error === 'authentication_failed') return notLoggedIn(name, HOW_TO_LOG_IN);
  if (status || error === 'server_error') {
    return modelFailure(name, status, detail, resetsAt && Math.max(1, Math.ceil(resetsAt - Date.now() / 1000)));
  }
  return {
    kind: 'model_error',
    message: `${name} could not finish its turn (${oneLine(detail, 600)}). Fix that, then send the message again.`,
  };
}

export function gateUnconfirmed(name: string, cause: string): Failure {
  return {
    kind: 'gate_unconfirmed',
    message: `Legate cannot hold ${name}'s actions, so it was stopped: ${cause}. Check agents.${name}.command in the config and any managed settings of Claude Code.`,
  };
}

export function serverMissing(name: string, server: string): Failure {
  return { kind: 'crashed', message: `${name} could not start the MCP server "${server}". Run "legate doctor".` };
}
