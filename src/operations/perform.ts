import type { z } from 'zod';
import { coerce } from '../core/coerce.ts';
import { validate } from '../core/validate.ts';
import { requireTopLevel } from '../sessions/authority.ts';
import type { Call, Handlers } from './call.ts';
import { type InputOf, OPERATIONS, type OperationName, type OutputOf } from './contract/index.ts';
import { guestHandlers } from './handlers/guests.ts';
import { httpHandlers } from './handlers/http.ts';
import { jobHandlers } from './handlers/jobs.ts';
import { metricsHandlers } from './handlers/metrics.ts';
import { poolHandlers } from './handlers/pool.ts';
import { recordHandlers } from './handlers/records.ts';
import { removalHandlers } from './handlers/removal.ts';
import { sessionHandlers } from './handlers/sessions.ts';
import { submitHandlers } from './handlers/submit.ts';
import { taskHandlers } from './handlers/tasks.ts';
import { terminalHandlers } from './handlers/terminal.ts';

const HANDLERS: Handlers = {
  ...sessionHandlers,
  ...submitHandlers,
  ...taskHandlers,
  ...terminalHandlers,
  ...poolHandlers,
  ...jobHandlers,
  ...metricsHandlers,
  ...recordHandlers,
  ...removalHandlers,
  ...httpHandlers,
  ...guestHandlers,
  daemon_stop(_, { caller, stopDaemon }) {
    requireTopLevel(caller, 'stop the daemon');
    stopDaemon();
    return {};
  },
};

const INPUTS: { [Name in OperationName]: { input: z.ZodType<InputOf<Name>> } } = OPERATIONS;

export function isOperation(name: string): name is OperationName {
  return Object.hasOwn(OPERATIONS, name);
}

export async function perform<Name extends OperationName>(
  name: Name,
  input: unknown,
  call: Call,
): Promise<OutputOf<Name>> {
  const schema = INPUTS[name].input;
  return HANDLERS[name](validate(schema, coerce(schema, input ?? {})), call);
}
