import type { Environment } from './environment.ts';
/** The command itself is the task's prompt. */
export interface CommandSpec {
  kind: 'command';
  /** The names in the call's `env`. Their values are never stored. */
  envNames: string[];
  /** Its output goes to a terminal, and not to a pipe. */
  hasTerminal?: boolean;
}

/** A command as it was given, keys and all. It is held in memory only. */
export interface CommandLine {
  command: string;
  env: Environment;
}

export interface CommandProgress {
  launch?: StartedCommand;
  /** When the command ended, which may be long before a daemon learns of it. */
  exitedAt?: number;
  /** Where its output ends in the log. */
  outputEnd?: number;
}

/** A started command. Its keeper is the process that runs it, logs its output and records its end. */
export interface StartedCommand {
  tag: string;
  keeper: { pid: number; started: string };
  /** Absent for a plain detached process. */
  tmux?: TmuxSession;
  log: string;
  /** Where the command's own output starts in the log. */
  offset: number;
  /** A line can be typed into it. */
  takesInput?: boolean;
}

export interface TmuxSession {
  /** The program and its options, with the server's socket among them. */
  command: string[];
  name: string;
}

export interface PilotSpec {
  kind: 'pilot';
  tmux: TmuxSession;
  paneId: string;
  /** Tells the session from a later one of the same name, in which pane ids start again. */
  sessionKey: string;
  mode: 'rule' | 'model';
  agent?: string;
  model?: string;
  goal?: string;
  continuePrompt: string;
  maxContinue: number;
  idleSeconds: number;
  pollSeconds: number;
  enterDelaySeconds: number;
  historyLines: number;
  isDryRun: boolean;
}

export interface PilotProgress {
  isPaused?: boolean;
  /** It ended at `max_continue`, with the work perhaps not done. */
  isOutOfNudges?: true;
  /** What ran in the pane when it was first idle. */
  program?: string;
  /** The screen on which the model chose to wait. */
  waitsOn?: string;
  questions?: number;
}

/** One decision of the pilot's model, as it is reminded of it later. */
export interface PilotMemory {
  at: string;
  screenEnd: string;
  decision: string;
  reason: string;
  typed?: string;
}
