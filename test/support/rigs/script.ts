/** One reply of a scripted model, in words that every agent's rig translates to its own tools. */
export type Step =
  | { say: string }
  | { run: string }
  | { write: string; content: string }
  | { edit: string; from: string; to: string }
  | { read: string }
  | { question: string; options: string[] }
  | { mcp: string; server: string; args: object }
  | { together: Step[] }
  | { answer: object }
  | { status: number; retryAfter?: number }
  | { hang: true };

export interface ModelRequest {
  model: string;
  /** All text that the model was sent: instructions, history and tool results. */
  whole: string;
  /** What was added since the model last spoke: user messages and tool results. */
  fresh: string;
  /** The text of the tool results in `fresh`. */
  toolResults: string[];
  tools: string[];
}

/** A list is used up in order, one step a request; after that the model says "done". */
export type Script = Step[] | ((request: ModelRequest) => Step | Promise<Step>);

export interface RigOptions {
  /** A fresh HOME, where the rig may write the agent's settings. */
  home: string;
  /** The folder that relative paths in steps start from. */
  cwd: string;
  script?: Script;
  /** Replies to one-shot questions (reviewer, judge, router). */
  oneShots?: Script;
}

/** A real agent CLI, from the pinned copies, wired to a scripted model on loopback. */
export interface Rig {
  /** The agent's name in Legate. */
  agent: string;
  /** The absolute path of the pinned CLI. */
  program: string;
  /** The agent's own variables (model address, dummy key, telemetry off), without HOME or PATH. */
  env: Record<string, string>;
  requests: ModelRequest[];
  oneShotRequests: ModelRequest[];
  /** Writes repository and user settings that would let everything run unasked. */
  allowEverything(): void;
  close(): Promise<void>;
}

export function player(script: Script = []) {
  if (!Array.isArray(script)) return script;
  const steps = [...script];
  return (): Step => steps.shift() ?? { say: 'done' };
}
