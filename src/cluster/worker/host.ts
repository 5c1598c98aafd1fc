import type { Home } from '../../config/home.ts';
import type { Environment } from '../../core/environment.ts';
import type { News } from '../wire.ts';

/** What `legate worker` needs of its surroundings: the daemon that runs the tasks, and a place to speak. */
export interface Host {
  home: Home;
  env: Environment;
  say(line: string): void;
  guests(): Promise<{ slots: number; room: number; jobs: string[] }>;
  take(job: string, order: unknown): Promise<{ refusal?: string }>;
  news(job: string, after: number, signal: AbortSignal): Promise<News>;
  obey(job: string, command: unknown): Promise<unknown>;
  release(job: string, isDelivered: boolean): Promise<unknown>;
}
