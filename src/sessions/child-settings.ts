import { relative } from 'node:path';
import { type Agent, findAgent } from '../agents/catalog.ts';
import type { Config } from '../config/schema.ts';
import { isLooser, type PermissionMode } from '../core/action.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { Permissions } from '../core/session.ts';
import { ruleProblem } from '../policy/policy.ts';
import { checkoutOf } from '../workspace/repository.ts';
import type { ChildArguments } from './arguments.ts';
import { requireInside } from './authority.ts';
import { type Caller, folderFor } from './caller.ts';
import { isConfined, requireRoute } from './confinement.ts';
import { effortFor, mcpServersFor } from './equipment.ts';
import { priceOf, unpricedMessage } from './ledger.ts';
import type { SessionServices } from './services.ts';

/** What a session or an agent task runs under, checked against the config and the caller's own rights. */
interface ChildSettings {
  agent: string;
  model?: string;
  effort?: string;
  mcpServers?: string[];
  cwd: string;
  permissions: Permissions;
  ownerId?: string;
  depth: number;
}

interface Defaults {
  mode: PermissionMode;
  /** A budget further up, such as a flow's or the pool's, applies to this work. */
  isCapped?: boolean;
}

export function childSettingsFor(
  input: ChildArguments,
  defaults: Defaults,
  caller: Caller,
  services: Pick<SessionServices, 'home' | 'config' | 'ledger'>,
): ChildSettings {
  const config = services.config.current();
  const placement = placementFor(input, caller, config);
  const agent = findAgent(input.agent, { config, env: caller.env, home: services.home });
  const model = input.model ?? agent.model;
  const permissions = {
    ...permissionsFor(input, defaults.mode, placement.cwd, caller),
    isConfined: isConfined(input.sandbox, placement.cwd, caller, services),
  };
  requireAllowedMode(permissions.mode, services);
  requireGate(agent, permissions.mode, config);
  if (permissions.isConfined) requireRoute(agent);
  const inheritsCap = caller.session && services.ledger.budgetLeft({ sessionId: caller.session.id }) !== undefined;
  if (input.max_budget_usd !== undefined || defaults.isCapped || inheritsCap) requirePrice(agent, model, config);
  const effort = effortFor(agent, input.effort);
  const mcpServers = mcpServersFor(agent, input.mcp_servers, caller.session);
  return { ...placement, agent: agent.name, model, effort, mcpServers, permissions };
}

/** For work on another machine, which has its own agents and prices, and checks the rest itself. */
export function remoteChildSettingsFor(
  input: ChildArguments,
  defaults: Defaults,
  caller: Caller,
  services: Pick<SessionServices, 'home' | 'config'>,
): ChildSettings {
  if (caller.depth > 0) {
    throw new LegateError('forbidden', 'A child cannot send work to another machine. Leave machine out.');
  }
  const placement = placementFor({ ...input, worktree: true }, caller, services.config.current());
  const permissions = {
    ...permissionsFor(input, defaults.mode, placement.cwd, caller),
    isConfined: isConfined(input.sandbox, placement.cwd, caller, services),
  };
  requireAllowedMode(permissions.mode, services);
  const { agent = 'default', model, effort, mcp_servers: mcpServers } = input;
  return { ...placement, agent, model, effort, mcpServers, permissions };
}

function requireAllowedMode(mode: PermissionMode, { config, home }: Pick<SessionServices, 'home' | 'config'>): void {
  if (mode !== 'bypass' || config.current().allow_bypass) return;
  throw new LegateError(
    'forbidden',
    `permission_mode "bypass" is refused unless the user puts allow_bypass = true in ${home.config}. Use "auto".`,
  );
}

/** The folder, the owner and the depth of any new work. */
export function placementFor(
  input: Pick<ChildArguments, 'cwd' | 'project' | 'worktree'>,
  caller: Caller,
  config: Config,
) {
  if (caller.depth >= LIMITS.depth) {
    throw new LegateError(
      'forbidden',
      `Delegation cannot nest deeper than ${LIMITS.depth} levels, and this is the depth limit. Do the work yourself.`,
    );
  }
  const cwd = folderFor(input, caller, config);
  if (caller.session) requireInside(caller.session, cwd);
  if (input.worktree && !checkoutOf(cwd)) {
    throw new LegateError(
      'invalid',
      `A worktree needs a git repository, and ${cwd} is not in one. Run "git init" there, or pass worktree: false.`,
    );
  }
  return { cwd, ownerId: caller.session?.id, depth: caller.depth + 1 };
}

export function requireGate({ name, adapter }: Agent, mode: PermissionMode, config: Config): void {
  if (adapter.isGated || (mode === 'bypass' && config.allow_bypass)) return;
  throw new LegateError(
    'forbidden',
    `${name} uses protocol "exec", which cannot be gated, so it runs only with permission_mode "bypass" and allow_bypass = true in the config.`,
  );
}

/** With no model named, the agent's choice is known only once it has started, and is checked then. */
function requirePrice(agent: Agent, model: string | undefined, config: Config): void {
  const mayBePriced = model === undefined ? Object.keys(config.prices).length > 0 : priceOf(config, agent.name, model);
  if (agent.adapter.isGated && (agent.adapter.reportsCost || mayBePriced)) return;
  const noUsage = `The budget cannot be enforced: ${agent.name} reports no usage. Leave the budget out.`;
  throw new LegateError('invalid', agent.adapter.isGated ? unpricedMessage(agent.name, model) : noUsage);
}

function permissionsFor(input: ChildArguments, defaultMode: PermissionMode, cwd: string, caller: Caller): Permissions {
  const { allowed_tools: allowedTools = [], disallowed_tools: disallowedTools = [] } = input;
  for (const rule of [...allowedTools, ...disallowedTools]) {
    const problem = ruleProblem(rule);
    if (problem) throw new LegateError('invalid', problem);
  }
  const protect = (input.protect ?? []).map((glob) => (glob.startsWith(`${cwd}/`) ? relative(cwd, glob) : glob));
  const stray = protect.find((glob) => /^([/~]|\.\.(\/|$))/.test(glob));
  if (stray)
    throw new LegateError(
      'invalid',
      `protect "${stray}" is outside ${cwd}. Give globs relative to cwd, such as "test/**".`,
    );
  if (!caller.session) return { mode: input.permission_mode ?? defaultMode, allowedTools, disallowedTools, protect };

  const parent = caller.session.permissions;
  const mode = input.permission_mode ?? (isLooser(defaultMode, parent.mode) ? parent.mode : defaultMode);
  if (isLooser(mode, parent.mode)) {
    throw new LegateError(
      'forbidden',
      `A child in "${parent.mode}" mode cannot start work in the looser mode "${mode}". Leave permission_mode out.`,
    );
  }
  if (allowedTools.some((rule) => !parent.allowedTools.includes(rule))) {
    throw new LegateError(
      'forbidden',
      'A child cannot allow tools that it was not allowed itself. Leave allowed_tools out.',
    );
  }
  const inherited = {
    disallowedTools: [...parent.disallowedTools, ...disallowedTools],
    protect: [...parent.protect, ...protect],
  };
  // Path rules start from the workspace, so in a subfolder they would guard other files.
  if (cwd !== caller.session.cwd && parent.protect.length + parent.disallowedTools.length > 0) {
    throw new LegateError(
      'forbidden',
      `Your restrictions are tied to ${caller.session.cwd}. Start the work in that same folder.`,
    );
  }
  return { mode, allowedTools: parent.allowedTools, ...inherited };
}
