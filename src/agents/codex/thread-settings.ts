import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Launch, OneShot } from '../agent.ts';
import { foldersUpFrom } from '../repository-notes.ts';
import { ownHome } from './home.ts';
import { instructionsFor } from './instructions.ts';
import { pathKeepingVariables } from './login-path.ts';
import { serverSettings } from './mcp-servers.ts';
import { VIEW_IMAGE, WEB_SEARCH } from './own-tools.ts';
import type { Project } from './project.ts';
import type { UserConfig } from './protocol.ts';
import { selectedEnvironments } from './sandbox-route.ts';
import { ModelSettings } from './settings.ts';

export type Purpose = Launch & {
  oneShot?: OneShot;
  /** For a one-shot question that may search the web: Codex's own setting for that. */
  searchMode?: string;
};

/** What Codex's settings and the repository say, read before the thread starts. */
export interface Surroundings {
  user: UserConfig;
  project: Project;
  /** Absent where the model gets no web search. */
  searchMode?: string;
}

/** The only policy under which Codex asks about every command. It cannot be set in a config file. */
export const ASK_ALWAYS = { approvalPolicy: 'untrusted', approvalsReviewer: 'user' } as const;

/** Each closes a way to act without a request. */
const CLOSED = {
  'features.unified_exec_tty': false, // Typing into an approved shell.
  'features.hooks': false, // A hook can approve in the caller's place.
  'features.goals': false, // Turns that start by themselves.
  'features.view_image': false,
  'features.apps': false,
  'features.plugins': false,
  web_search: 'disabled',
};

/** A version that ignores one of these cannot be gated. */
export const GATE_KEYS = [...Object.keys(CLOSED), 'features.shell_tool', 'agents.enabled', 'projects'];

/** A version that does not know one of these lacks the feature too. */
const PREFERRED = {
  'features.browser_use': false,
  'features.computer_use': false,
  'features.config_tools': false,
  'features.image_generation': false,
  'features.memories': false,
  'features.request_permissions_tool': false,
  'features.skill_mcp_dependency_install': false,
  'features.tool_suggest': false,
  'features.shell_snapshot': false, // It writes the environment, keys included, to disk.
  'features.shell_snapshot_v2': false,
  'features.unbounded_connection_retries': false,
  notify: [],
};

const NO_SHELL = { 'features.shell_tool': false, 'agents.enabled': false, 'features.multi_agent_v2': false };

export function hasShell({ onlyTools, oneShot }: Purpose): boolean {
  return !onlyTools && !oneShot;
}

/** The parameters of `thread/start`. Codex forgets them on resume, so `thread/resume` takes them too. */
export function threadSettings(purpose: Purpose, surroundings: Surroundings) {
  const { user, project } = surroundings;
  const { cwd, oneShot, effort } = purpose;
  const { model, ...modelSettings } = ModelSettings.parse(project.settings);
  const config = {
    ...modelSettings,
    ...(effort && { model_reasoning_effort: effort }),
    ...CLOSED,
    ...PREFERRED,
    'features.default_mode_request_user_input': !oneShot,
    ...(!hasShell(purpose) && NO_SHELL),
    // A trusted repository brings its own rules and servers, and Codex saves trust for one that it has not seen.
    projects: each([...Object.keys(user.projects ?? {}), ...projectFolders(cwd)], { trust_level: 'untrusted' }),
    mcp_servers: serverSettings(purpose, user),
  };
  // In its own sandbox, Codex runs an approved command a second time, outside, if the first run is blocked.
  const sandbox = hasShell(purpose) ? 'danger-full-access' : 'read-only';
  const common = { cwd, model: purpose.model ?? model, ...ASK_ALWAYS, sandbox };
  if (oneShot) {
    const web_search = purpose.searchMode ?? CLOSED.web_search;
    return {
      ...common,
      config: { ...config, web_search, project_doc_max_bytes: 0, 'skills.include_instructions': false },
      ephemeral: true,
      environments: [], // The patch tool cannot be removed, but this leaves it no files to read or change.
      baseInstructions: oneShot.instructions,
      developerInstructions: '',
    };
  }
  const { roles, ...instructions } = instructionsFor(purpose, user, project);
  if (!hasShell(purpose)) return { ...common, ...instructions, config };
  const agents = { ...roles, ...(project.settings.agents?.enabled === false && { enabled: false }) };
  return {
    ...common,
    ...instructions,
    config: {
      ...config,
      agents,
      'shell_environment_policy.set': commandVariables(purpose, user),
      // Codex knows only of its own sandbox, and would tell the model that nothing is confined.
      ...(purpose.sandbox && { include_permissions_instructions: false }),
    },
    environments: selectedEnvironments(purpose),
    dynamicTools: ownTools(surroundings),
  };
}

function commandVariables(purpose: Purpose, user: UserConfig) {
  const usersOwn = user.shell_environment_policy?.set?.BASH_ENV ?? undefined;
  const variables = pathKeepingVariables(purpose, usersOwn);
  if (!purpose.sandbox) return variables;
  // A provider's key can have any name, so the sandbox may not know it for one.
  const keys = Object.values(user.model_providers ?? {}).flatMap(({ env_key, env_http_headers }) => [
    ...(env_key ? [env_key] : []),
    ...Object.values(env_http_headers ?? {}),
  ]);
  // The server behind the sandbox has an empty home, which a command should not inherit.
  return { ...each(keys, ''), ...variables, CODEX_HOME: ownHome(purpose) };
}

function ownTools({ user, project, searchMode }: Surroundings) {
  const seesImages = [user, project.settings].every(({ features }) => features?.view_image !== false);
  return [...(seesImages ? [VIEW_IMAGE] : []), ...(searchMode ? [WEB_SEARCH] : [])];
}

/** Every folder that Codex might take for the project. */
function projectFolders(cwd: string): string[] {
  return [cwd, realpathSync(cwd)].flatMap(foldersUpFrom).flatMap((folder) => [folder, ...mainCheckoutOf(folder)]);
}

/** A linked worktree takes its trust from the checkout that it was made from. */
function mainCheckoutOf(folder: string): string[] {
  try {
    const gitDir = /^gitdir: *(.+)/.exec(readFileSync(join(folder, '.git'), 'utf8'))?.[1];
    return gitDir ? [dirname(resolve(folder, gitDir.trim(), '../..'))] : [];
  } catch {
    return [];
  }
}

function each<Value>(keys: string[], value: Value): Record<string, Value> {
  return Object.fromEntries(keys.map((key) => [key, value]));
}
