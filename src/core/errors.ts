/** Why a call was refused. Each door maps these to its own codes. */
export type ErrorCode =
  'invalid' | 'not_found' | 'wrong_state' | 'forbidden' | 'limit' | 'config' | 'storage' | 'unavailable' | 'internal';

/** A refusal whose message names the cause and the fix. */
export class LegateError extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export interface Refusal {
  code: ErrorCode;
  message: string;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or SQLite error. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Throws the reason, if a rule gave one. */
export function refuseIf(reason: string | undefined, code: ErrorCode = 'wrong_state'): void {
  if (reason !== undefined) throw new LegateError(code, reason);
}
