import type { Failure } from '../../core/failure.ts';
import { oneLine } from '../../core/text.ts';
import { contextFull, modelFailure, notLoggedIn, outOfCredit, waitIn } from '../failures.ts';
import { RateLimitsNotice, type TurnError } from './protocol.ts';

const STATUS_OF_CODE: Record<string, number> = {
  unauthorized: 401,
  usageLimitExceeded: 429,
  rateLimitExceeded: 429,
  modelNotFound: 404,
  internalServerError: 500,
  serverOverloaded: 503,
  flexUnavailable: 503,
  policyCapacityUnavailable: 503,
};

/** Codex files these under a usage limit, though no wait ends them. */
const NO_MONEY = /^Quota exceeded|out of credits|spend cap|^To use Codex with your ChatGPT plan/;
const REFUSED_CODE = /Policy(Violation)?$|^inferenceHookDenied$|^tooManyDenials$/;
const CUT_OFF = /Incomplete response returned, reason: (\w+)/;
const RESET_TIME = /try again at (?:(\w+ \d+)\w\w, (\d{4}) )?(\d+:\d\d [AP]M)/i;
const DETAIL_LENGTH = 300;

/** Gives each error of the model server its kind and its fix. */
export class ModelErrors {
  #resetsAt?: number;

  constructor(private readonly name: string) {}

  noteLimits(params: unknown): void {
    const { primary, secondary } = RateLimitsNotice.safeParse(params).data?.rateLimits ?? {};
    const resets = [primary, secondary].flatMap((span) => (span && span.usedPercent >= 100 && span.resetsAt) || []);
    this.#resetsAt = resets.length > 0 ? Math.max(...resets) : undefined;
  }

  failureOf({ message, additionalDetails, codexErrorInfo: info }: TurnError): Failure {
    const { name } = this;
    const detail = additionalDetails ?? message;
    const code = typeof info === 'string' ? info : '';
    const status = statusOf(info, detail);
    const variable = /^Missing environment variable: `(.+?)`/.exec(detail)?.[1];
    const cutBy = CUT_OFF.exec(detail)?.[1];
    if (variable) return missingKey(name, variable);
    if (code === 'contextWindowExceeded' || status === 413) return contextFull(name, detail);
    if (code.endsWith('SpendLimitExceeded') || NO_MONEY.test(detail)) return outOfCredit(name, detail);
    if (code === 'sessionBudgetExceeded') {
      return this.#stopped('budget_exceeded', detail, 'Raise the token budget in its own settings.');
    }
    if (cutBy === 'max_output_tokens') return this.#stopped('model_error', detail, 'Ask for a shorter answer.');
    if (cutBy || REFUSED_CODE.test(code)) {
      return this.#stopped(
        'model_error',
        detail,
        "The provider's own rules refuse this. Reword it, or use another agent.",
      );
    }
    const resetsAt = code === 'usageLimitExceeded' ? (this.#resetsAt ?? resetTimeIn(detail)) : undefined;
    const wait = resetsAt ? resetsAt - Date.now() / 1000 : waitIn(detail);
    return modelFailure(name, status, detail, wait === undefined ? undefined : Math.max(1, Math.ceil(wait)));
  }

  #stopped(kind: Failure['kind'], detail: string, fix: string): Failure {
    return { kind, message: `${this.name} was stopped (${oneLine(detail, DETAIL_LENGTH)}). ${fix}` };
  }
}

/** Codex's message counts the tries, as in "Reconnecting... 1/5". */
export function retryText({ message, additionalDetails }: TurnError): string {
  return oneLine(additionalDetails ? `${message}: ${additionalDetails}` : message, DETAIL_LENGTH);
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
  const isUnreached = (typeof info === 'object' && info !== null) || /^stream disconnected|timed out/.test(detail);
  return isUnreached ? undefined : 400;
}

/** "Try again at Dec 25th, 2026 10:37 PM" is local time with its seconds cut off. Today's date is left out. */
function resetTimeIn(detail: string): number | undefined {
  const [, day, year, time] = RESET_TIME.exec(detail) ?? [];
  const date = day ? `${day} ${year}` : new Date().toDateString();
  return (time && Date.parse(`${date} ${time}`) / 1000 + 60) || undefined;
}
