import { LegateError } from '../../core/errors.ts';
import type { RemoteCommand } from '../../core/remote.ts';
import { validate } from '../../core/validate.ts';
import type { Store } from '../../store/store.ts';
import { namesOf } from '../../tasks/missing-keys.ts';
import { commandSchema } from '../wire.ts';

/** Keys do not travel. Text that holds one is exact here only if this machine has the very same value. */
export function restoreExact(sent: unknown, { secrets }: Store): unknown {
  const restored = secrets.restoreAll(sent, { isInstruction: true });
  const missing = secrets.missingIn(restored);
  if (missing.length === 0) return restored;
  throw new LegateError(
    'invalid',
    `The text holds the value of ${namesOf(missing)}. Keys are never sent, and this machine does not have the same value. Write $${missing[0]?.name} to use the machine's own, or start "legate worker" there with the caller's.`,
  );
}

export function commandFrom(sent: unknown, store: Store): RemoteCommand {
  const command = validate(commandSchema, sent);
  if (command.type !== 'decide') return validate(commandSchema, restoreExact(sent, store));
  // A decision has to arrive, even where its reason can only be given with a mark in it.
  const { reason } = command.state;
  return { ...command, state: { ...command.state, reason: reason && store.secrets.restoreKnown(reason) } };
}
