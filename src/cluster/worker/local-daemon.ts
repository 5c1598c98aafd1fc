import type { Home } from '../../config/home.ts';
import type { Environment } from '../../core/environment.ts';
import type { UpdateBody } from '../wire.ts';

/** What `legate worker` needs of its own machine: calls to the daemon that runs the tasks, and a way to print. */
export interface LocalDaemon {
  home: Home;
  env: Environment;
  print(line: string): void;
  guests(): Promise<{ slots: number; room: number; jobs: string[] }>;
  take(job: string, request: unknown): Promise<{ refusal?: string }>;
  nextUpdate(job: string, after: number, signal: AbortSignal): Promise<UpdateBody>;
  applyCommand(job: string, command: unknown): Promise<unknown>;
  release(job: string, isDelivered: boolean): Promise<unknown>;
}
