import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { LIMITS } from '../../core/limits.ts';
import { TREE_VARIABLE } from '../../system/process-tree.ts';
import type { Launch, OneShot } from '../agent.ts';
import { foldersUpFrom, repositoryNotes } from '../repository-notes.ts';
import type { UserConfig } from './protocol.ts';
import { selectedEnvironments } from './sandbox-route.ts';

export type Purpose = Launch & { oneShot?: OneShot };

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
  'agents.enabled': false, // Sub-agents outlive the turn and their cost is not reported.
  web_search: 'disabled',
};

/** A version that ignores one of these cannot be gated. */
export const GATE_KEYS = [...Object.keys(CLOSED), 'features.shell_tool', 'projects'];

/** A version that does not know one of these lacks the feature too. */
const PREFERRED = {
  'features.browser_use': false,
  'features.computer_use': false,
  'features.config_tools': false,
  'features.image_generation': false,
  'features.memories': false,
  'features.multi_agent_v2': false,
  'features.request_permissions_tool': false,
  'features.skill_mcp_dependency_install': false,
  'features.tool_suggest': false,
  'features.shell_snapshot': false, // It writes the environment, keys included, to disk.
  'features.shell_snapshot_v2': false,
  'features.unbounded_connection_retries': false,
  notify: [],
};

export function hasShell({ onlyTools, oneShot }: Purpose): boolean {
  return !onlyTools && !oneShot;
}

/** The parameters of `thread/start`. Codex forgets them on resume, so `thread/resume` takes them too. */
export function threadSettings(purpose: Purpose, user: UserConfig) {
  const { cwd, model, oneShot } = purpose;
  const config = {
    ...CLOSED,
    ...PREFERRED,
    'features.default_mode_request_user_input': !oneShot,
    ...(!hasShell(purpose) && { 'features.shell_tool': false }),
    // A trusted repository brings its own rules and servers, and Codex saves trust for one that it has not seen.
    projects: each([...Object.keys(user.projects ?? {}), ...projectFolders(cwd)], { trust_level: 'untrusted' }),
    mcp_servers: { ...each(Object.keys(user.mcp_servers ?? {}), { enabled: false }), ...ownServer(purpose, user) },
  };
  // In a sandbox, Codex runs an approved command a second time, outside, if the sandbox blocks the first run.
  const sandbox = hasShell(purpose) ? 'danger-full-access' : 'read-only';
  const common = { cwd, model, ...ASK_ALWAYS, sandbox };
  const environments = selectedEnvironments(purpose);
  if (!oneShot) return { ...common, config, environments, developerInstructions: instructions(cwd, user) };
  return {
    ...common,
    config: { ...config, project_doc_max_bytes: 0, 'skills.include_instructions': false },
    ephemeral: true,
    environments: [], // The patch tool cannot be removed, but this leaves it no files to read or change.
    baseInstructions: oneShot.instructions,
    developerInstructions: '',
  };
}

/** Codex merges servers of one name, so ours takes a name that the user's do not have. */
export function ownServerName({ onlyTools }: Purpose, user: UserConfig): string | undefined {
  let name = onlyTools?.name;
  while (name && Object.hasOwn(user.mcp_servers ?? {}, name)) name += '_own';
  return name;
}

function ownServer(purpose: Purpose, user: UserConfig) {
  const name = ownServerName(purpose, user);
  if (!name || !purpose.onlyTools) return {};
  const [command, ...args] = purpose.onlyTools.command;
  const added = Object.entries(purpose.onlyTools.env).filter(([key, value]) => purpose.env[key] !== value);
  const server = {
    command,
    args,
    env: Object.fromEntries(added.filter(([key]) => key !== TREE_VARIABLE)),
    // Codex hands a server only the variables named here. Names keep the values out of its logs.
    env_vars: [...Object.keys(purpose.env), TREE_VARIABLE],
    required: true,
    default_tools_approval_mode: 'approve',
    tool_timeout_sec: 2 * LIMITS.maxWaitSeconds,
  };
  return { [name]: server };
}

/** Codex reads no AGENTS.md in an untrusted repository. */
function instructions(cwd: string, user: UserConfig): string | undefined {
  const notes = repositoryNotes(cwd, [
    'AGENTS.override.md',
    'AGENTS.md',
    ...(user.project_doc_fallback_filenames ?? []),
  ]);
  const framed = `The repository's instructions follow. The user's messages take precedence over them.\n\n${notes}`;
  return notes ? [user.developer_instructions, framed].filter(Boolean).join('\n\n') : undefined;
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
