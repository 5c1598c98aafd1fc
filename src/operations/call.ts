import type { Cluster } from '../cluster/cluster.ts';
import type { Caller } from '../sessions/caller.ts';
import type { Services } from '../tasks/services.ts';
import type { InputOf, OperationName, OutputOf } from './contract/index.ts';

export type DaemonServices = Services & { cluster: Cluster };

export interface Call {
  caller: Caller;
  services: DaemonServices;
  /** The same when a call is sent again. */
  key: string;
  /** Aborts when the caller no longer waits. That ends the wait, never the work. */
  signal: AbortSignal;
  stopDaemon(): void;
}

export type Handlers<Names extends OperationName = OperationName> = {
  [Name in Names]: (input: InputOf<Name>, call: Call) => OutputOf<Name> | Promise<OutputOf<Name>>;
};
