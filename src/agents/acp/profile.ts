import type { ToolCallUpdate } from '@agentclientprotocol/sdk';
import type { Environment } from '../../core/environment.ts';
import type { Failure } from '../../core/failure.ts';
import type { Spend } from '../../core/usage.ts';
import type { Launch, SandboxRoute } from '../agent.ts';
import type { Meter } from './meter.ts';
import type { OpenedSession } from './protocol.ts';
import type { AcpRpc } from './rpc.ts';

export interface Purpose extends Launch {
  /** The session answers one question, and should have no tools. */
  isOneShot?: boolean;
}

/** What is particular to one ACP agent. */
export interface Profile {
  reportsCost: boolean;
  howToLogIn: string;
  sandboxRoute?: SandboxRoute;
  /** Writes the support files for one process. Throws a `FailureError` where the gate could not hold. */
  prepare(purpose: Purpose): Setup;
  /** Puts a call's real command, folder and paths where `actionOf` reads them, and drops what a model made up. */
  normalize?(call: ToolCallUpdate, purpose: Purpose): ToolCallUpdate;
  /** Why a call would not do what its request shows. It is then rejected with this reason, and nobody is asked. */
  objection?(call: ToolCallUpdate, purpose: Purpose): string | undefined;
  /** Whether a command's last update shows that its shell was started and has ended. */
  hasRun?(update: ToolCallUpdate): boolean;
  /** Its request may overtake the `in_progress` update that holds the call's arguments. */
  asksEarly?: boolean;
  /** It fails a call that is answered with an unknown option, and shows the model that option's text. */
  quotesUnknownOption?: boolean;
}

/** How one process is started, checked and read. */
export interface Setup {
  args: string[];
  /** The whole environment. */
  env: Environment;
  /** Absent where `readStderr` reports what is spent. */
  meter?: Meter;
  /** The model in use, where the agent does not say. */
  model?: string;
  /** Goes before the first message of a new conversation. */
  preamble?: string;
  /** Throws unless the gate and the login are in place. */
  confirm(session: OpenedSession, rpc: AcpRpc): Promise<void> | void;
  /** Called when the start is over, however it went. */
  tidy?(): void;
  readStderr?(line: string): SideReport | undefined;
  /** Undefined for the model's own words. */
  readChunk?(text: string, kind: 'message' | 'thought'): SideReport | undefined;
}

/** What an agent reports outside the protocol's own fields. */
export interface SideReport {
  spend?: Spend;
  failure?: Failure;
  /** The turn's failure, unless the model is heard from again. */
  trouble?: Failure;
}
