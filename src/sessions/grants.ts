import { createHash } from 'node:crypto';
import { realPathOf } from '../config/home.ts';
import { type Action, subjectOf } from '../core/action.ts';

/** What `allow_session` remembers: this command in this folder, or these very files. */
export function grantsFor(action: Action): string[] {
  const targets = 'paths' in action ? action.paths.map(realPathOf) : [[action.cwd, subjectOf(action)]];
  return targets.map((target) =>
    createHash('sha256')
      .update(JSON.stringify([action.kind, target]))
      .digest('base64url'),
  );
}

export function isGranted(action: Action, grants: string[]): boolean {
  if (grants.length === 0) return false;
  const needed = grantsFor(action);
  return needed.length > 0 && needed.every((grant) => grants.includes(grant));
}
