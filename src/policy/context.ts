import type { Verdict } from '../core/action.ts';

export interface PolicyContext {
  /** Absolute. If it does not exist, paths are judged by their text alone. */
  workspace: string;
  home: string;
  legateHome: string;
  /** Where the workspace is in one of Legate's worktrees: the checkout that it was made from. */
  checkout?: string;
  /** From the user's config. The strictest match wins. */
  rules: { allow: string[]; ask: string[]; deny: string[] };
  /** From the call. These never override a user's ask or deny, nor a built-in deny. */
  allowedTools: string[];
  disallowedTools: string[];
  /** Globs, relative to the workspace, of files that may not change. */
  protect: string[];
  /** Set where commands are confined. Paths are absolute. */
  sandbox?: { allowedDomains: string[]; writable: string[]; readable: string[] };
}

export interface Judgement {
  verdict: Verdict;
  reason: string;
  /** The action is understood and allowed, changes nothing and runs no project code. */
  onlyReads: boolean;
  /** For a held command: a narrow rule that would allow it. */
  suggestedRule?: string;
  /** The command cannot work in the sandbox, so to allow it is to let it run outside. */
  leavesSandbox?: boolean;
  /** An allowed command that stays in the sandbox and names no change beyond `/tmp`: it suits a read-only workspace. */
  suitsReadOnly?: boolean;
}
