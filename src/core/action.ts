/** Something a child wants to do. `cwd` and `paths` are absolute; `tool` is the agent's own name for the tool. */
export type Action = { cwd: string; tool?: string } & (
  | { kind: 'command'; command: string }
  | { kind: 'edit'; paths: string[]; diff: string }
  | { kind: 'read'; paths: string[] }
  | { kind: 'fetch'; url: string }
  /** `isInternal`: it changes nothing outside the conversation, as with a to-do list. Only a rule for its tool stops it. */
  | { kind: 'other'; detail: string; isInternal?: boolean }
);

export type Verdict = 'allow' | 'ask' | 'deny';

export type Decision = { allow: true } | { allow: false; reason: string };

/** From strictest to loosest. */
export const PERMISSION_MODES = ['read_only', 'safe', 'auto', 'bypass'] as const;

export type PermissionMode = (typeof PERMISSION_MODES)[number];

export function isLooser(mode: PermissionMode, than: PermissionMode): boolean {
  return PERMISSION_MODES.indexOf(mode) > PERMISSION_MODES.indexOf(than);
}

export function isInternal(action: Action): boolean {
  return action.kind === 'other' && action.isInternal === true;
}

/** What the action is aimed at, in full: its command, paths, address or detail. */
export function subjectOf(action: Action): string {
  switch (action.kind) {
    case 'command':
      return action.command;
    case 'edit':
    case 'read':
      return action.paths.join(', ');
    case 'fetch':
      return action.url;
    case 'other':
      return `${action.tool ?? 'tool'} ${action.detail}`;
  }
}
