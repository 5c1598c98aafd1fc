import { LIMITS } from '../core/limits.ts';
import type { ToolName } from '../operations/contract/index.ts';
import type { Peer } from './protocol.ts';

/** How a parent hears of the end: in the result of a call, from an MCP task, or by a message that wakes it. */
export type Hearing = 'call' | 'task' | 'message';

interface WaitPlan {
  /** How long the call itself waits. Unset for one that does not. */
  seconds?: number;
  mayBecomeTask: boolean;
}

const SESSION_TOOLS: ToolName[] = ['cli_delegate', 'cli_approve', 'cli_respond'];
const STATUS_TOOLS: ToolName[] = ['cli_status', 'task_status'];

/** By `clientInfo.name`. Each wait that runs out costs the parent a turn of its model, so it is as long as the host allows. */
const WAIT_SECONDS = new Map<string | undefined, number>([
  ['claude-code', LIMITS.longWaitSeconds],
  ['codex-mcp-client', LIMITS.codexWaitSeconds],
  ['gemini-cli-mcp-client', LIMITS.geminiWaitSeconds],
  ['opencode', LIMITS.longWaitSeconds],
  ['copilot-cli', LIMITS.longWaitSeconds],
]);

export function planWait(tool: ToolName, input: Record<string, unknown>, peer: Peer, hearing: Hearing): WaitPlan {
  const given = input.wait_seconds;
  const asked = typeof given === 'number' ? given : input.mode === 'sync' ? LIMITS.maxWaitSeconds : undefined;
  // A pattern may never match, so a wait for output stays short and always comes back.
  if (input.wait_for || input.quiet_seconds) return { seconds: asked, mayBecomeTask: false };
  const isLook = asked === 0 || input.cursor !== undefined;
  const isMany = Array.isArray(input.task_ids) && input.task_ids.length > LIMITS.tasksPerHostTask;
  const mayBecomeTask = hearing === 'task' && !isLook && !isMany;
  // A child often needs its parent again within seconds, and to be woken for that would cost a turn more.
  const briefly = SESSION_TOOLS.includes(tool) ? LIMITS.waitSeconds : STATUS_TOOLS.includes(tool) ? 0 : undefined;
  if (mayBecomeTask)
    return { seconds: asked === undefined ? briefly : Math.min(asked, LIMITS.waitSeconds), mayBecomeTask };
  if (asked !== undefined || briefly === undefined) return { seconds: asked, mayBecomeTask };
  return {
    seconds: hearing === 'message' ? briefly : (WAIT_SECONDS.get(peer.name) ?? LIMITS.waitSeconds),
    mayBecomeTask,
  };
}

/** Copilot CLI can offer tasks, yet takes one for an error unless the tool always gives one. */
export function takesTasks({ name, offersTasks }: Peer): boolean {
  return offersTasks && name !== 'copilot-cli';
}
