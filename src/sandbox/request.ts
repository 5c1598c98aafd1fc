import type { Socket } from 'node:net';
import type { Home } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import type { Spawn } from '../system/spawn.ts';
import type { GuardedPaths, WorkspaceLimits } from './guarded-paths.ts';
import type { SandboxSettings } from './settings.ts';
import type { Explanation } from './walls.ts';

export interface SandboxRequest {
  /** Names its /tmp, which outlives it. */
  id: string;
  workspace: string;
  ownRoot?: string;
  /** The folder that the work is for, where `workspace` is in a copy of it. Its repository's caches are used. */
  origin?: string;
  isReadOnly: boolean;
  limits: WorkspaceLimits;
  /** What the user's rules deny outside the workspace. */
  denied: GuardedPaths;
  home: Home;
  env: Environment;
  spawn: Spawn;
  /** These two are asked for each command, so that a change applies to the next. */
  settings(): SandboxSettings;
  readable(): string[];
  /** Told of each command as it enters. True lets it run outside. */
  mayLeave?(argv: string[], cwd: string): boolean;
  /** Whether an edit tool was allowed to make this file. */
  wasAllowed?(path: string): boolean;
  /** Told after each command that hit a wall, or may have. Gives what is printed after its output. */
  onWalls(explanation: Explanation): string;
  /** Told of a wall that was asked for and is not there. */
  onGap?(text: string): void;
  /** Takes the connection of a `legate` command from inside. */
  onClient?(socket: Socket): void;
}
