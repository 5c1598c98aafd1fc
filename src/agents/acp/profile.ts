import type { ToolCallUpdate } from '@agentclientprotocol/sdk';
import type { Environment } from '../../core/environment.ts';
import type { Failure } from '../../core/failure.ts';
import type { Spend } from '../../core/usage.ts';
import type { Launch } from '../agent.ts';
import type { Link } from './link.ts';
import type { OpenedSession } from './protocol.ts';

export interface Purpose extends Launch {
  /** The session answers one question, and should have no tools. */
  isOneShot?: boolean;
}

/** What is particular to one ACP agent. */
export interface Profile {
  reportsCost: boolean;
  howToLogIn: string;
  /** What the `usage` of a prompt's result covers. With `none` it is ignored, and `watch` reports what is spent. */
  usageCovers: 'turn' | 'process' | 'none';
  /** The agent ends its turn after a rejection, so it need not be stopped to be told the reason. */
  stopsAtRejection: boolean;
  /** Writes the support files for one process. Throws a `FailureError` where the gate could not hold. */
  prepare(purpose: Purpose): Setup;
  /** Puts a call's command, folder or paths where the protocol's examples have them. */
  normalize?(call: ToolCallUpdate): ToolCallUpdate;
  /** A failure that the agent passed off as the last words of a normal turn. */
  failureIn?(name: string, lastWords: string): Failure | undefined;
}

/** How one process is started and checked. */
export interface Setup {
  args: string[];
  /** The whole environment. */
  env: Environment;
  /** The model in use, where the agent does not say. */
  model?: string;
  /** Throws unless the gate is in place. */
  confirm?(session: OpenedSession, link: Link): Promise<void> | void;
  /** Reads a line of stderr for what the protocol leaves out. */
  watch?(line: string): Aside | undefined;
}

export type Aside = { spend: Spend } | { failure: Failure };
