import { type Action, subjectOf } from '../../core/action.ts';
import { FailureError } from '../../core/failure.ts';
import type { AgentListener } from '../agent.ts';
import { gateBreached } from '../failures.ts';
import { mcpAction, unwrapShell } from './actions.ts';
import type { Item } from './protocol.ts';
import { hasShell, type Purpose } from './thread-settings.ts';

/** Codex's own tools, which it reports as MCP calls even when no server is on, and never asks about. */
const RESOURCE_TOOLS = /^(list_mcp_resources|list_mcp_resource_templates|read_mcp_resource)$/;
const FIRST_SIGNAL_CODE = 128;

/** Checks what Codex reports as done against what was allowed. */
export class GatedWork {
  readonly #allowedItems = new Set<string>();
  /** A request for an MCP call names no item, so these go by their tool and arguments. Each is good for one call. */
  readonly #allowedCalls: string[] = [];
  /** Allowed commands that are not yet known to have started, by item. */
  readonly #unstarted = new Map<string, string>();

  constructor(
    private readonly purpose: Purpose,
    private readonly ownServer: string | undefined,
    private readonly listener: AgentListener,
  ) {}

  allow(action: Action, itemId?: string): void {
    if (itemId === undefined) this.#allowedCalls.push(subjectOf(action));
    else this.#allowedItems.add(itemId);
    if (itemId && action.kind === 'command') this.#unstarted.set(itemId, action.command);
  }

  /** Throws if the item ran with no decision. An item is also announced before its request. */
  watch(item: Item): void {
    const work = item.type === 'mcpToolCall' ? this.#unallowedCall(item) : this.#workIn(item);
    if (work && !this.#allowedItems.has(item.id)) throw new FailureError(gateBreached(this.purpose.name, work));
    // Codex gives an exit code also to a command that it could not start, or killed as it started.
    if (item.exitCode != null && item.exitCode >= 0 && item.exitCode < FIRST_SIGNAL_CODE) this.noteRun(item.id);
  }

  noteRun(itemId: string): void {
    const command = this.#unstarted.get(itemId);
    this.#unstarted.delete(itemId);
    if (command !== undefined) this.listener.event({ type: 'command_ran', command });
  }

  #workIn({ type, status, processId, command, changes }: Item): string | undefined {
    switch (type) {
      case 'commandExecution':
        return processId || status === 'completed' ? unwrapShell(command ?? 'a command') : undefined;
      case 'fileChange':
        return status === 'completed' ? `an edit of ${changes?.map(({ path }) => path).join(', ')}` : undefined;
      case 'collabAgentToolCall':
      case 'subAgentActivity':
        return hasShell(this.purpose) ? undefined : 'a sub-agent';
      case 'webSearch':
        return this.purpose.searchMode ? undefined : 'a web search';
      default:
        return type === 'imageGeneration' ? 'image generation' : undefined;
    }
  }

  #unallowedCall({ server, tool, arguments: input, status, result }: Item): string | undefined {
    if (server === this.ownServer) return undefined;
    const { cwd, mcpServers } = this.purpose;
    const action = mcpAction(server ?? '', tool ?? '', input, cwd);
    const hasRun = status === 'completed' || result != null;
    if (RESOURCE_TOOLS.test(tool ?? '')) {
      if (hasRun && mcpServers?.length) this.listener.event({ type: 'unasked_read', action });
      return undefined;
    }
    if (!mcpServers?.includes(server ?? '')) return subjectOf(action);
    if (!hasRun) return undefined;
    const at = this.#allowedCalls.indexOf(subjectOf(action));
    if (at < 0) return subjectOf(action);
    this.#allowedCalls.splice(at, 1);
    return undefined;
  }
}

/** Some versions keep their own image viewer, and the model can attach a file to its message for a sub-agent. */
export function filesReadUnasked({ type, path, content }: Item): string[] {
  if (type === 'imageView' && path) return [path];
  return (content ?? []).flatMap((part) => (part.type.startsWith('local') && part.path) || []);
}
