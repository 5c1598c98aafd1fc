import { FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { TREE_VARIABLE } from '../../system/process-tree.ts';
import type { Launch } from '../agent.ts';
import { unknownMcpServer } from '../failures.ts';
import type { McpServer, UserConfig } from './protocol.ts';

/** The setting `mcp_servers`: the user's servers that were named, with each call held, and no others. */
export function serverSettings(launch: Launch, user: UserConfig) {
  const servers = user.mcp_servers ?? {};
  const named = launch.mcpServers ?? [];
  const unknown = named.find((name) => !Object.hasOwn(servers, name));
  if (unknown !== undefined) throw new FailureError(unknownMcpServer(launch.name, unknown, Object.keys(servers)));
  const settings = Object.entries(servers).map(([name, server]) => [
    name,
    named.includes(name) ? gated(server) : { enabled: false },
  ]);
  return { ...Object.fromEntries(settings), ...ownServer(launch, user) };
}

/** Codex merges servers of one name, so ours takes a name that the user's do not have. */
export function ownServerName({ onlyTools }: Launch, user: UserConfig): string | undefined {
  let name = onlyTools?.name;
  while (name && Object.hasOwn(user.mcp_servers ?? {}, name)) name += '_own';
  return name;
}

function gated({ command, env_vars, tools }: McpServer) {
  return {
    enabled: true,
    // Otherwise a slow server misses the first request, and a broken one goes unnoticed.
    required: true,
    default_tools_approval_mode: 'prompt',
    tools: Object.fromEntries(Object.keys(tools ?? {}).map((tool) => [tool, { approval_mode: 'prompt' }])),
    ...(command && { env_vars: [...(env_vars ?? []), TREE_VARIABLE] }),
  };
}

function ownServer(launch: Launch, user: UserConfig) {
  const name = ownServerName(launch, user);
  if (!name || !launch.onlyTools) return {};
  const [command, ...args] = launch.onlyTools.command;
  const added = Object.entries(launch.onlyTools.env).filter(([key, value]) => launch.env[key] !== value);
  const server = {
    command,
    args,
    env: Object.fromEntries(added.filter(([key]) => key !== TREE_VARIABLE)),
    // Codex hands a server only the variables named here. Names keep the values out of its logs.
    env_vars: [...Object.keys(launch.env), TREE_VARIABLE],
    required: true,
    default_tools_approval_mode: 'approve',
    tool_timeout_sec: 2 * LIMITS.maxWaitSeconds,
  };
  return { [name]: server };
}
