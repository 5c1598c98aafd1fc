import type { ToolCallUpdate } from '@agentclientprotocol/sdk';
import type { Environment } from '../../core/environment.ts';
import type { Failure } from '../../core/failure.ts';
import type { Spend } from '../../core/usage.ts';
import type { Adapter, Invocation, Launch } from '../agent.ts';
import type { Call } from './actions.ts';
import type { Meter } from './meter.ts';
import type { OpenedSession } from './protocol.ts';
import type { AcpRpc } from './rpc.ts';

export interface Purpose extends Launch {
  /** The session answers one question, and should have no tools. */
  isOneShot?: boolean;
}

/** What is particular to one ACP agent. */
export interface Profile extends Pick<Adapter, 'reportsCost' | 'efforts' | 'gatesMcpServers' | 'sandboxRoute'> {
  howToLogIn: string;
  payer?(invocation: Invocation): string | undefined;
  /** Writes the support files for one process. Throws a `FailureError` where the gate could not hold. */
  prepare(purpose: Purpose): Setup;
  /** Puts a call's real command, folder and paths where `actionOf` reads them, and drops what a model made up. */
  normalize?(call: Call, purpose: Purpose): Call;
  /** Why a call would not do what its request shows. It is then rejected with this reason, and nobody is asked. */
  objection?(call: Call, purpose: Purpose): string | undefined;
  /** Whether a command's last update shows that its shell was started and has ended. */
  hasRun?(update: ToolCallUpdate): boolean;
  /** Its request may overtake the `in_progress` update that holds the call's arguments. */
  asksEarly?: boolean;
  /** Whether this call fails if it is answered with an unknown option, and the model is shown that option's text. */
  quotesUnknownOption?(call: Call): boolean;
  /** A sub-agent's words come as if they were the main model's. */
  mixesInSubAgents?: boolean;
}

/** How one process is started, checked and read. */
export interface Setup {
  args: string[];
  /** The whole environment. */
  env: Environment;
  /** Absent where `readMeta` reports what is spent. */
  meter?: Meter;
  /** The model in use, where the agent does not say. */
  model?: string;
  /** The effort is in `args`, and need not be set in the session. */
  hasEffort?: boolean;
  /** What the repository's settings choose. It is used where the caller names none and the agent has it. */
  projectChoice?: { model?: string; effort?: string };
  /** Goes before the first message of a new conversation. */
  preamble?: string;
  /** Throws unless the gate and the login are in place. */
  confirm(session: OpenedSession, rpc: AcpRpc): Promise<void> | void;
  /** Called when the start is over, however it went. */
  tidy?(): void;
  readStderr?(line: string): void;
  /** Takes the `_meta` of an update. */
  readMeta?(meta: Record<string, unknown>): SideReport | undefined;
  /** Undefined for the model's own words. */
  readChunk?(text: string, kind: 'message' | 'thought'): SideReport | undefined;
}

/** What an agent reports outside the protocol's own fields. */
export interface SideReport {
  spend?: Spend;
  failure?: Failure;
  /** The turn's failure, unless the model is heard from again. */
  trouble?: Failure;
  /** Why the agent is trying the model server again. What the model had begun to say is void. */
  retrying?: string;
  /** Whether the model's last reply ended at the token limit. */
  isCut?: boolean;
}
