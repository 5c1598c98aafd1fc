import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import type { Environment } from '../../../../core/environment.ts';
import { LIMITS } from '../../../../core/limits.ts';
import { parseJson } from '../../../json-lines.ts';
import { writeSupportFile } from '../../../support-file.ts';
import type { Purpose } from '../../profile.ts';
import { PLUGIN } from './plugin.ts';

export const AGENT = 'legate';
const ASKED = ['bash', 'edit', 'read', 'glob', 'grep', 'webfetch', 'websearch', 'todowrite', 'skill'];

const OwnConfig = z.looseObject({ plugin: z.array(z.unknown()).optional(), model: z.string().optional() }).catch({});

/** What the user has put in the variable that Legate needs too. */
export function ownConfig(env: Environment): z.infer<typeof OwnConfig> {
  return OwnConfig.parse(parseJson(env.OPENCODE_CONFIG_CONTENT ?? ''));
}

/** What the names of this MCP server's tools start with. */
export function toolPrefix(server: string): string {
  return `${server.replace(/[^\w-]/g, '_')}_`;
}

/** The last match wins. What is not listed is hidden, since a custom tool never asks. The plugin adds sub-agents. */
export function permissionFor({ isOneShot, onlyTools, mcpServers = [] }: Purpose): Record<string, string> {
  const nothing = { '*': 'deny', doom_loop: 'allow' };
  if (isOneShot) return nothing;
  if (onlyTools) return { ...nothing, [`${onlyTools.name}_*`]: 'allow' };
  const asked = [...mcpServers.map((server) => `${toolPrefix(server)}*`), ...ASKED].map((tool) => [tool, 'ask']);
  // A path outside the project needs no question of its own, since the tool that touches it asks.
  return { ...nothing, ...Object.fromEntries(asked), external_directory: 'allow' };
}

export function configFor({ env, supportDir, onlyTools }: Purpose, permission: object, shell?: string): object {
  const own = ownConfig(env);
  return {
    ...own,
    ...(shell && { shell }),
    default_agent: AGENT,
    // A title would be a model call that nobody counts.
    agent: { [AGENT]: { mode: 'primary', permission }, title: { disable: true } },
    plugin: [...(own.plugin ?? []), pathToFileURL(writeSupportFile(supportDir, 'plugin.mjs', PLUGIN)).href],
    // The turn has to end at a rejection, so that the reason is the next thing that the model reads.
    experimental: { continue_loop_on_deny: false },
    // Formatters and language servers run the repository's own programs unasked.
    formatter: false,
    lsp: false,
    snapshot: false,
    share: 'disabled',
    autoupdate: false,
    ...(onlyTools && {
      mcp: {
        [onlyTools.name]: {
          type: 'local',
          command: onlyTools.command,
          environment: onlyTools.env,
          timeout: LIMITS.maxWaitSeconds * 1000,
        },
      },
    }),
  };
}
