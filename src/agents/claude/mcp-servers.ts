import { z } from 'zod';
import type { Environment } from '../../core/environment.ts';
import { FailureError } from '../../core/failure.ts';
import type { Launch } from '../agent.ts';
import { unknownMcpServer } from '../failures.ts';
import { SERVER_MARK } from './sandbox-route.ts';
import { inOrigin, type Project, userSettings, userState } from './settings.ts';

const Variables = z.record(z.string(), z.string()).catch({});

/** The named servers, from the user's own state. Those in a repository's `.mcp.json` are not the user's. */
export function ownServers({ name, env, mcpServers = [] }: Launch, project: Project): Record<string, object> {
  if (mcpServers.length === 0) return {};
  const state = userState(env);
  const folders = project.folders.flatMap((folder) => [inOrigin(project, folder), folder]);
  const scopes = [state.mcpServers, ...folders.map((folder) => state.projects[folder]?.mcpServers ?? {})];
  const known = new Map(scopes.flatMap((scope) => Object.entries(scope)));
  const variables = { ...env, ...userSettings(env).env };
  return Object.fromEntries(
    mcpServers.map((wanted) => {
      const server = known.get(wanted);
      if (!server) throw new FailureError(unknownMcpServer(name, wanted, [...known.keys()]));
      const marked = server.command ? { ...server, env: markedAsServer(Variables.parse(server.env)) } : server;
      return [wanted, expanded(marked, variables)];
    }),
  );
}

export function markedAsServer(env: Environment): Environment {
  return { ...env, [SERVER_MARK]: '1' };
}

/** Claude Code fills in variables only where it reads the file itself. */
function expanded(server: object, env: Environment): object {
  const fill = (text: string) =>
    text.replace(/\$\{(\w+)(?::-([^}]*))?\}/g, (whole, name, fallback) => env[name] ?? fallback ?? whole);
  return JSON.parse(JSON.stringify(server), (_, value) => (typeof value === 'string' ? fill(value) : value));
}
