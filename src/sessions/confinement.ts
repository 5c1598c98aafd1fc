import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Agent } from '../agents/catalog.ts';
import { realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import type { Permissions } from '../core/session.ts';
import { deniedPaths } from '../policy/policy.ts';
import { protectMatcher } from '../policy/protect.ts';
import type { SandboxRequest } from '../sandbox/request.ts';
import { requirePrograms, unavailable } from '../sandbox/requirements.ts';
import type { Sandbox } from '../sandbox/sandbox.ts';
import { ownWorktreeAt, sandboxSettingsFor } from '../sandbox/settings.ts';
import { isInFolder } from '../workspace/moves.ts';
import { isInside } from './authority.ts';
import type { Caller } from './caller.ts';
import type { SessionServices } from './services.ts';

/** The work whose commands a sandbox is for. */
export interface ConfinedWork {
  id: string;
  cwd: string;
  permissions: Permissions;
  ownerId?: string;
  env: Environment;
  /** Where the commands run in a copy of the work's files. */
  copy?: { root: string; cwd: string };
  /** Narrows `protect` to some of its files. */
  keeps?(path: string): boolean;
}

type Hooks = Pick<SandboxRequest, 'onWalls' | 'onGap' | 'onClient' | 'mayLeave' | 'wasAllowed'> & {
  readable?(): string[];
};

/** Whether new work is confined. A call can ask for that, and neither a call nor a child can refuse it. */
export function isConfined(
  asked: boolean | undefined,
  cwd: string,
  caller: Caller,
  { config, home }: Pick<SessionServices, 'home' | 'config'>,
): true | undefined {
  const isInherited = caller.session?.permissions.isConfined;
  const isRequired = isInherited || sandboxSettingsFor(cwd, { config: config.current(), home, env: caller.env }).isOn;
  if (!isRequired || asked !== false) return isRequired || asked || undefined;
  const why = isInherited
    ? 'A confined child cannot start work outside the sandbox'
    : `The sandbox is on in ${home.config}, and a call cannot turn it off`;
  throw new LegateError('forbidden', `${why}. Leave sandbox out.`);
}

/** Throws unless this agent's commands can be confined here. */
export function requireRoute({ name, adapter }: Agent) {
  requirePrograms();
  if (adapter.sandboxRoute) return adapter.sandboxRoute;
  throw unavailable(
    `Legate has no way to send ${name}'s commands through it. Choose claude, codex, gemini, opencode or copilot.`,
  );
}

export async function openSandbox(
  work: ConfinedWork,
  hooks: Hooks,
  { home, config, store, spawnFor }: Pick<SessionServices, 'home' | 'config' | 'store' | 'spawnFor'>,
): Promise<Sandbox> {
  const { id, cwd, permissions, env, copy, keeps } = work;
  const worktree = ownWorktreeAt(cwd, home);
  // Its owner's commands could have put a link to anywhere in the place of this folder.
  const owner = work.ownerId === undefined ? undefined : store.sessions.get(work.ownerId);
  const isMadeForIt = worktree !== undefined && realPathOf(cwd) === cwd;
  if (owner && !isMadeForIt && !isInside(owner.cwd, cwd))
    throw unavailable(`${cwd} now leads out of ${owner.cwd}. Restore it.`);

  const workspace = realPathOf(copy?.cwd ?? cwd);
  const denied = deniedPaths({
    ...permissions,
    workspace,
    home: env.HOME ?? homedir(),
    legateHome: home.root,
    rules: config.lastGood().policy,
  });
  const outside = denied?.roots.filter((path) => !isInFolder(workspace, path)) ?? [];
  const matchesProtect = protectMatcher(permissions.protect);
  const isProtected = (path: string, isFolder: boolean) =>
    matchesProtect(path) && (!keeps || (!isFolder && keeps(path)));
  // Loaded late: its library is large, and many daemons confine nothing.
  const { Sandbox } = await import('../sandbox/sandbox.ts');
  return Sandbox.open({
    ...hooks,
    id,
    workspace,
    ownRoot: copy?.root ?? worktree?.path,
    origin: cwd,
    isReadOnly: permissions.mode === 'read_only',
    limits: {
      isUnreadable: denied && ((path) => denied.read(join(workspace, path))),
      isUnwritable:
        denied || permissions.protect.length > 0
          ? (path, isFolder) => isProtected(path, isFolder) || denied?.write(join(workspace, path)) === true
          : undefined,
    },
    denied: {
      hidden: outside.filter((path) => denied?.read(path)),
      readOnly: outside.filter((path) => denied?.write(path)),
    },
    home,
    env,
    spawn: spawnFor(),
    settings: () => sandboxSettingsFor(cwd, { config: config.lastGood(), env, home }),
    readable: () => [...(hooks.readable?.() ?? []), ...(copy ? [worktree?.path ?? cwd] : [])],
  });
}
