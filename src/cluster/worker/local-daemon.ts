import type { Home } from '../../config/home.ts';
import type { Environment } from '../../core/environment.ts';
import type { Inability, UpdateBody } from '../wire.ts';

export interface Guests {
  /** The slots that the cluster may fill are `room` of `slots`. */
  slots: number;
  room: number;
  /** Those with unfinished tasks here. */
  jobs: string[];
  unable?: Inability[];
  /** The job that was asked about has a task here, perhaps one that has ended. */
  hasJob?: boolean;
}

/** What `legate worker` needs of its own machine: calls to the daemon that runs the tasks, and a way to print. */
export interface LocalDaemon {
  home: Home;
  env: Environment;
  print(line: string): void;
  guests(job?: string): Promise<Guests>;
  take(job: string, request: unknown): Promise<{ refusal?: string }>;
  nextUpdate(job: string, after: number, signal: AbortSignal): Promise<UpdateBody>;
  applyCommand(job: string, command: unknown): Promise<unknown>;
  release(job: string, isDelivered: boolean): Promise<unknown>;
}
