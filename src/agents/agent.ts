import type { Action, Decision } from '../core/action.ts';
import type { Environment } from '../core/environment.ts';
import type { Failure } from '../core/failure.ts';
import type { Spend } from '../core/usage.ts';
import type { Spawn } from '../system/spawn.ts';

/** One kind of agent CLI. Where a method fails, it throws a `FailureError` and leaves no process behind. */
export interface Adapter {
  /** False where actions cannot be held. Such an agent runs in `bypass` mode only. */
  readonly isGated: boolean;
  readonly reportsCost: boolean;
  /** The values of the agent's own setting for reasoning effort. Absent where it has none. */
  readonly efforts?: readonly string[];
  /** Whether `Launch.mcpServers` can be honoured, with each call held. */
  readonly gatesMcpServers?: boolean;
  /** Absent where the agent's commands cannot be sent through the sandbox. */
  readonly sandboxRoute?: SandboxRoute;
  /** The account or key that will pay, in words that show no secret. Spends no model tokens. */
  payer?(invocation: Invocation): Promise<string | undefined>;
  /** Resolves once the gate and the login are confirmed. Spends no model tokens. */
  start(launch: Launch, listener: AgentListener): Promise<AgentConnection>;
  /** One question to a fresh model that can run nothing. */
  ask(invocation: Invocation, question: OneShot): Promise<OneShotReply>;
}

/** What the sandbox has to know of the way in which an agent runs commands. */
export interface SandboxRoute {
  /** Whether these arguments of the entry program run exactly this requested command, in the agent's own wrapping. */
  runs(argv: readonly string[], command: string): boolean;
  /** Paths within the agent's login or support folder that its commands have to read. */
  readable?(invocation: Pick<Invocation, 'command' | 'env' | 'supportDir'>): string[];
}

export interface Invocation {
  /** The agent's name in the config, for messages. */
  name: string;
  /** The located program and the user's own arguments. The adapter appends what its protocol needs. */
  command: readonly string[];
  cwd: string;
  /** For a question that is asked in an empty folder: the project whose login pays. */
  project?: string;
  env: Environment;
  model?: string;
  /** A private, lasting folder for this agent's support files, shared by its sessions. It may not exist yet. */
  supportDir: string;
  spawn: Spawn;
  /** Aborts `start` or `ask`. */
  signal: AbortSignal;
}

export interface Launch extends Invocation {
  /** An earlier connection's `conversationId`. If it cannot be resumed, `start` fails with `resume_failed`. */
  resume?: string;
  /** One of the adapter's `efforts`. */
  effort?: string;
  /** The names of the user's own MCP servers that the child gets. */
  mcpServers?: readonly string[];
  /** Every command of the model has to go through this sandbox. */
  sandbox?: SandboxEntry;
  /** What is left to spend, for agents that can stop themselves in mid-turn. */
  maxBudgetUsd?: number;
  /** Gives the agent this MCP server's tools in place of its own. Calling them needs no request. */
  onlyTools?: { name: string; command: readonly string[]; env: Environment };
}

export interface SandboxEntry {
  /** `program ARGV…` runs ARGV in a fresh sandbox, with the caller's folder, variables and streams. */
  program: string;
  /** A temp folder that the agent and its commands both see under this path. */
  tmp: string;
  /** For the adapter's shims. It ends with the agent's process, and commands can read it but not write it. */
  shimDir: string;
}

export interface AgentListener {
  /** The action must not run until this resolves with an allow. Abort `withdrawn` if the agent drops the request. */
  request(action: Action, withdrawn: AbortSignal): Promise<Decision>;
  /** A question in mid-turn, with its options spelled out in the text. Resolves with the answer. */
  question(text: string, withdrawn: AbortSignal): Promise<string>;
  event(event: AgentEvent): void;
}

export type AgentEvent =
  | { type: 'text'; text: string }
  /** What an allowed action printed. */
  | { type: 'output'; text: string }
  /** A read that the agent does without asking. It is logged, and judged after the fact. */
  | { type: 'unasked_read'; action: Action }
  /** An allowed command has run. In a sandbox, the session fails unless it went through the entry program. */
  | { type: 'command_ran'; command: string }
  /** The agent is trying the model server again by itself. The text says why, and when if that is known. */
  | { type: 'retrying'; text: string }
  /** A sign of life with nothing to record. */
  | { type: 'progress' }
  /** Spent since the last `spend` event, also across a resume. Sent before `turn_ended` or `failed`. */
  | { type: 'spend'; spend: Spend }
  /** Every message sent so far is answered, and the agent waits for the next. */
  | { type: 'turn_ended'; result: string; interrupted: boolean }
  /** The connection is of no more use; its owner closes it. No event follows. */
  | { type: 'failed'; failure: Failure };

export interface AgentConnection {
  readonly conversationId: string;
  /** The model in use, where the agent says. */
  readonly model?: string;
  /** Starts a turn, or joins or follows the running one. Trouble arrives as a `failed` event. */
  send(message: string): void;
  /** Stops the turn and its commands; `turn_ended` follows. Does nothing between turns. */
  interrupt(): void;
  /** Ends the process tree. Only `spend` events may follow. */
  close(): Promise<void>;
}

export interface OneShot {
  instructions: string;
  prompt: string;
  /** JSON Schema of an object, strict: every property required, no others allowed. */
  schema: Record<string, unknown>;
}

export interface OneShotReply {
  /** Not validated. Undefined where the model gave no JSON. */
  answer: unknown;
  spend?: Spend;
}
