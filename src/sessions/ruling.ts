import { homedir } from 'node:os';
import { type Action, isInternal, type PermissionMode } from '../core/action.ts';
import type { Environment } from '../core/environment.ts';
import type { Permissions } from '../core/session.ts';
import { type Judgement, judge, type PolicyContext } from '../policy/policy.ts';
import { tmpFolderOf } from '../sandbox/folders.ts';
import { sandboxSettingsFor } from '../sandbox/settings.ts';
import { worktreeAt } from '../workspace/relocate.ts';
import type { SessionServices } from './services.ts';

export type Ruling = Judgement & { outcome: 'run' | 'hold' | 'reject' };

interface Scope {
  /** The session's, if there is one. */
  id?: string;
  cwd: string;
  permissions: Permissions;
}

/** What becomes of an action: the policy's verdict, read through the permission mode. */
export function ruleOn(
  action: Action,
  { id, cwd, permissions }: Scope,
  env: Environment,
  services: Pick<SessionServices, 'config' | 'home'>,
): Ruling {
  const config = services.config.lastGood();
  const { mode, isConfined, ...lists } = permissions;
  const sandbox = isConfined ? sandboxSettingsFor(cwd, { config, env, home: services.home }) : undefined;
  const context: PolicyContext = {
    workspace: cwd,
    home: env.HOME ?? homedir(),
    legateHome: services.home.root,
    checkout: worktreeAt(cwd)?.checkout,
    rules: config.policy,
    ...lists,
    sandbox: sandbox && { ...sandbox, writable: [...sandbox.writable, ...(id ? [tmpFolderOf(id)] : [])] },
  };
  const judgement = judge(action, context);
  // Taking allow_bypass out of the config also restricts the work that is under way.
  const outcome = outcomeOf(mode === 'bypass' && !config.allow_bypass ? 'auto' : mode, action, judgement);
  if (outcome !== 'reject' || judgement.verdict === 'deny') return { ...judgement, outcome };
  const cause = judgement.verdict === 'ask' ? ` ${judgement.reason}` : '';
  return { ...judgement, outcome, reason: `This work is read-only: only plain reads in the workspace run.${cause}` };
}

function outcomeOf(mode: PermissionMode, action: Action, judgement: Judgement): Ruling['outcome'] {
  const { verdict, onlyReads, suitsReadOnly, leavesSandbox } = judgement;
  if (verdict === 'deny') return 'reject';
  const isAllowed = verdict === 'allow';
  if (isAllowed && (action.kind === 'read' || isInternal(action))) return 'run';
  switch (mode) {
    case 'read_only':
      return isAllowed && !leavesSandbox && (onlyReads || suitsReadOnly) ? 'run' : 'reject';
    case 'safe':
      return 'hold';
    case 'auto':
      return isAllowed ? 'run' : 'hold';
    case 'bypass':
      // Otherwise a child could leave the sandbox at will.
      return leavesSandbox && !isAllowed ? 'hold' : 'run';
  }
}
