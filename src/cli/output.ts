import picocolors from 'picocolors';
import { visible } from '../core/text.ts';
import type { TaskView } from '../operations/contract/views.ts';

/** 3 keeps `legate wait ID && deploy` from going on while the task only waits for someone. */
export const EXIT = { success: 0, failed: 1, error: 2, needsYou: 3 } as const;

export interface JsonOption {
  json?: boolean;
}

export const canDraw = Boolean(process.stdout.isTTY) && process.env.TERM !== 'dumb';

export const colors = picocolors.createColors(canDraw && !process.env.NO_COLOR);

/** What has to be ended before the process leaves because its output has closed. */
export let lastAct: () => Promise<unknown> = async () => {};

export function beforeLeaving(act: typeof lastAct): void {
  lastAct = act;
}

/** For text that is already safe, and perhaps coloured. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printLines(lines: string[]): void {
  if (lines.length > 0) print(lines.join('\n'));
}

/** For text that a child or a user may have written. */
export function printText(text: string): void {
  print(visible(text));
}

export function warn(text: string): void {
  process.stderr.write(`${visible(text)}\n`);
}

/** JSON leaves some control and direction characters raw, and this too may be read on a terminal. */
export function printJson(value: unknown, indent = 2): void {
  const escaped = (text: string) =>
    text.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  print(JSON.stringify(value, null, indent).replace(/[\u007f-\u009f\p{Cf}\p{Zl}\p{Zp}]/gu, escaped));
}

/** The value as JSON, or else the text. */
export function show({ json }: JsonOption, value: unknown, text: string): void {
  if (json) printJson(value);
  else printText(text);
}

/** A script that goes on after exit code 0 must not build on a check that was weakened without approval. */
export function hasSucceeded({ status, check_weakened }: Pick<TaskView, 'status' | 'check_weakened'>): boolean {
  return status === 'completed' && !check_weakened;
}
