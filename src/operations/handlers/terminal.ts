import { LegateError } from '../../core/errors.ts';
import type { Handlers } from '../call.ts';

function unavailable(): never {
  throw new LegateError('unavailable', 'This build has no runner for commands and pilots.');
}

export const terminalHandlers: Handlers<'task_command' | 'task_pilot'> = {
  task_command: unavailable,
  task_pilot: unavailable,
};
