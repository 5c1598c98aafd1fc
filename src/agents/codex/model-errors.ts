import type { Failure } from '../../core/failure.ts';
import { modelFailure, notLoggedIn } from '../failures.ts';
import { ErrorNotice, RateLimitsNotice, type TurnError } from './protocol.ts';

const STATUS_OF_CODE: Record<string, number> = {
  unauthorized: 401,
  usageLimitExceeded: 429,
  rateLimitExceeded: 429,
  modelNotFound: 404,
  internalServerError: 500,
  serverOverloaded: 503,
  flexUnavailable: 503,
};

/** Decides when to stop waiting for Codex's own retries, which go on for half a minute or more. */
export class ModelErrors {
  #hasRetried = false;
  #resetsAt?: number;

  constructor(private readonly name: string) {}

  /** The failure to report now, if any. An error that Codex will not retry is reported with the end of its turn. */
  noteError(params: unknown): Failure | undefined {
    const { error, willRetry } = ErrorNotice.parse(params);
    if (!willRetry) return undefined;
    const failure = this.failureOf(error);
    if (this.#hasRetried || failure.kind === 'rate_limit') return failure;
    // Only over HTTP is a first retry announced. Those over a WebSocket end in a fallback to HTTP, so they do not count.
    this.#hasRetried = / 1\/\d/.test(error.message);
    return undefined;
  }

  noteSuccess(): void {
    this.#hasRetried = false;
  }

  noteLimits(params: unknown): void {
    const { primary, secondary } = RateLimitsNotice.safeParse(params).data?.rateLimits ?? {};
    const resets = [primary, secondary].flatMap((span) => (span && span.usedPercent >= 100 && span.resetsAt) || []);
    this.#resetsAt = resets.length > 0 ? Math.max(...resets) : undefined;
  }

  failureOf(error: TurnError): Failure {
    const detail = error.additionalDetails ?? error.message;
    const variable = /^Missing environment variable: `(.+?)`/.exec(detail)?.[1];
    if (variable) return missingKey(this.name, variable);
    return modelFailure(this.name, statusOf(error.codexErrorInfo, detail), detail, this.#retryAfter(detail));
  }

  #retryAfter(detail: string): number | undefined {
    const seconds = /try again in ([\d.]+) ?s/i.exec(detail)?.[1];
    if (seconds) return Math.ceil(Number(seconds));
    return this.#resetsAt && Math.max(1, Math.ceil(this.#resetsAt - Date.now() / 1000));
  }
}

export function missingKey(name: string, variable: string): Failure {
  return notLoggedIn(name, `Its model provider needs the variable ${variable}. Set it where Legate is started.`);
}

/** Codex names a fault with a word, or with an object that holds the HTTP status if there was one. */
function statusOf(info: unknown, detail: string): number | undefined {
  const status = /"httpStatusCode":(\d+)/.exec(JSON.stringify(info ?? null))?.[1];
  if (status) return Number(status);
  if (/^rate limit/i.test(detail)) return 429;
  if (typeof info === 'string' && STATUS_OF_CODE[info]) return STATUS_OF_CODE[info];
  const isUnreached = (typeof info === 'object' && info !== null) || /^stream disconnected/.test(detail);
  return isUnreached ? undefined : 400;
}
