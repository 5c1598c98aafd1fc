import type { Agent } from '../agents/catalog.ts';
import { LegateError } from '../core/errors.ts';
import type { Session } from '../core/session.ts';
import { oneLine } from '../core/text.ts';

/** The effort that the call names, or else the config's, in the agent's own spelling. */
export function effortFor({ name, adapter, effort: configured }: Agent, asked: string | undefined): string | undefined {
  const wanted = asked ?? configured;
  if (wanted === undefined) return undefined;
  const effort = adapter.efforts?.find((level) => level.toLowerCase() === wanted.trim().toLowerCase());
  if (effort) return effort;
  const setting = asked === undefined ? `agents.${name}.effort in the config` : 'effort';
  throw new LegateError(
    'invalid',
    adapter.efforts
      ? `${name} has no effort "${oneLine(wanted, 40)}". Set ${setting} to one of ${adapter.efforts.join(', ')}.`
      : `${name} has no setting for reasoning effort. Leave out ${setting}, or choose another agent.`,
  );
}

/** The user's own MCP servers that a child gets. A child can hand on only those that it has. */
export function mcpServersFor(
  { name, adapter }: Agent,
  asked: string[] | undefined,
  parent?: Session,
): string[] | undefined {
  if (!asked?.length) return undefined;
  const foreign = parent && asked.find((server) => !parent.mcpServers?.includes(server));
  if (foreign) {
    throw new LegateError(
      'forbidden',
      `A child cannot hand on the MCP server "${oneLine(foreign, 60)}", which it does not have itself. Take it out of mcp_servers.`,
    );
  }
  if (adapter.gatesMcpServers) return [...new Set(asked)];
  throw new LegateError(
    'invalid',
    `Legate cannot hold ${name}'s calls to MCP servers, so it gives it none. Leave out mcp_servers, or choose another agent.`,
  );
}
