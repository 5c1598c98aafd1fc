import type { Failure } from '../core/failure.ts';
import { oneLine, tailOf } from '../core/text.ts';
import { describeExit, type Exit } from '../system/spawn.ts';

const REJECTED_FLAG = /(unknown|unrecognized|unexpected|invalid) (option|argument|subcommand|command|flag)/i;
const DETAIL_LENGTH = 600;
const WAIT = /(?:reset|retry|try again) (?:after|in) ((?:[\d.]+ ?[a-z]+ ?)+)/i;
const UNIT_SECONDS: Record<string, number> = { d: 86_400, h: 3600, m: 60, s: 1, ms: 0.001 };

/** An agent answered a call with an error. */
export class RpcError extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

/** Why an agent's process ended when it should not have. */
export function exitFailure(name: string, exit: Exit, stderr: string): Failure {
  const said = stderr.trim() ? ` It said: ${oneLine(tailOf(stderr, DETAIL_LENGTH), DETAIL_LENGTH)}` : '';
  if (exit.spawnError) {
    return {
      kind: 'not_installed',
      message: `${name} ${describeExit(exit)}. Install it, or set agents.${name}.command in the config.`,
    };
  }
  if (REJECTED_FLAG.test(stderr)) return incompatible(name, `it rejects Legate's flags.${said}`);
  return {
    kind: 'crashed',
    message: `${name} crashed: it ${describeExit(exit)}. Try again, or run "legate doctor".${said}`,
  };
}

export function incompatible(name: string, cause: string): Failure {
  return {
    kind: 'incompatible',
    message: `This version of ${name} does not work with Legate. Update it; "legate doctor" names the tested version. Cause: ${cause}`,
  };
}

export function notLoggedIn(name: string, howToLogIn: string): Failure {
  return { kind: 'not_logged_in', message: `${name} is not logged in. ${howToLogIn}` };
}

export function cannotOrchestrate(name: string): Failure {
  return {
    kind: 'incompatible',
    message: `${name} cannot orchestrate: its own tools cannot be swapped for Legate's. Choose another agent, such as claude or codex.`,
  };
}

export function unmetered(name: string): Failure {
  return {
    kind: 'incompatible',
    message: `The budget cannot be enforced: ${name} reports no tokens. Leave max_budget_usd out, or choose another agent.`,
  };
}

/** A failed model request. No status means that the server was not reached. */
export function modelFailure(
  name: string,
  status: number | undefined,
  detail: string,
  retryAfterSeconds?: number,
): Failure {
  const cause = `(${[status && `HTTP ${status}`, oneLine(detail, DETAIL_LENGTH)].filter(Boolean).join(': ')})`;
  if (status === 401 || status === 403) {
    return {
      kind: 'auth_rejected',
      message: `The model server refused ${name}'s credentials ${cause}. Log in again, or fix the API key.`,
    };
  }
  if (status === 402) return outOfCredit(name, detail);
  if (status === 429) {
    return {
      kind: 'rate_limit',
      message: `${name} hit a rate limit ${cause}. Wait and try again, or use another agent.`,
      retryAfterSeconds,
    };
  }
  if (status !== undefined && status >= 500) {
    return {
      kind: 'model_unavailable',
      message: `${name}'s model server is overloaded or down ${cause}. Wait and try again, or use another model or agent.`,
      retryAfterSeconds,
    };
  }
  if (status === undefined) {
    return {
      kind: 'model_unavailable',
      message: `${name}'s model server is down or cannot be reached ${cause}. Check the network and the base URL, then try again.`,
    };
  }
  return {
    kind: 'model_error',
    message: `The model server refused ${name}'s request ${cause}. Check the model name and the agent's settings.`,
  };
}

/** The seconds to wait, from such words as "reset after 1h2m3s" and "try again in 2 minutes". */
export function waitIn(words: string): number | undefined {
  const parts = [...(WAIT.exec(words)?.[1] ?? '').toLowerCase().matchAll(/([\d.]+) ?(ms|[dhms])/g)];
  const seconds = parts.reduce((sum, [, count, unit = '']) => sum + Number(count) * (UNIT_SECONDS[unit] ?? 0), 0);
  return seconds > 0 ? Math.ceil(seconds) : undefined;
}

export function outOfCredit(name: string, detail: string): Failure {
  return {
    kind: 'out_of_credit',
    message: `The account that pays for ${name} is out of money (${oneLine(detail, DETAIL_LENGTH)}). Add credit or raise its limit, or use another agent. "legate doctor" names the account.`,
  };
}

export function contextFull(name: string, detail: string): Failure {
  return {
    kind: 'context_full',
    message: `${name}'s conversation no longer fits its model (${oneLine(detail, DETAIL_LENGTH)}). Go on in a new session, with a summary.`,
  };
}

export function unknownMcpServer(name: string, server: string, known: readonly string[]): Failure {
  return {
    kind: 'not_installed',
    message: `${name} has no MCP server "${oneLine(server, 60)}" in your own settings (it has: ${known.join(', ') || 'none'}). Add it there, or leave it out of mcp_servers.`,
  };
}

export function gateBreached(name: string, what: string): Failure {
  return {
    kind: 'gate_breached',
    message: `GATE BREACHED: ${name} ran an action with no decision, so it was stopped: ${oneLine(what, DETAIL_LENGTH)}. Check what it changed, and look for allow rules or hooks in its settings.`,
  };
}
