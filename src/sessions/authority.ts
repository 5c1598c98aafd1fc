import { isAbsolute, relative, sep } from 'node:path';
import { realPathOf } from '../config/home.ts';
import { LegateError } from '../core/errors.ts';
import type { Approval, Session } from '../core/session.ts';
import type { Caller } from './caller.ts';
import { ruleOn } from './ruling.ts';
import type { SessionServices } from './services.ts';

// A child has no more power than its parent. Every rule that follows from that is here or in child-settings.ts.

/** A person or a host sees everything; a child, only what it started. */
export function canSee(caller: Caller, work: { ownerId?: string }): boolean {
  return !caller.session || work.ownerId === caller.session.id;
}

export function requireOwner<Work extends { id: string; ownerId?: string }>(caller: Caller, work: Work): Work {
  if (canSee(caller, work)) return work;
  throw new LegateError(
    'forbidden',
    `A child can reach only the work that it started, and ${work.id} is not such work. Leave it to your parent.`,
  );
}

export function requireTopLevel(caller: Caller, what: string): void {
  if (caller.session) throw new LegateError('forbidden', `A child cannot ${what}. Leave it to your parent.`);
}

/** A child may allow only what it could do unasked itself, unless it is an orchestrator. */
export function requireDecider(
  caller: Caller,
  approval: Approval,
  allows: boolean,
  services: Pick<SessionServices, 'home' | 'config' | 'store'>,
): void {
  if (!caller.session) return;
  if (approval.sessionId === caller.session.id) {
    throw new LegateError('forbidden', 'A child cannot decide its own approvals. Wait for your parent to decide.');
  }
  requireOwner(caller, services.store.sessions.get(approval.sessionId));
  if (!allows || caller.session.isOrchestrator) return;
  const own = ruleOn(approval.action, caller.session, caller.env, services);
  if (own.outcome === 'run' && (own.leavesSandbox || !approval.leavesSandbox)) return;
  throw new LegateError(
    'forbidden',
    'A child cannot allow an action that it would have to ask about itself. Leave it to your parent.',
  );
}

/** Legate runs a check or a command task ungated, so a child may name only what it could run unasked. */
export function requireRunnable(
  caller: Caller,
  command: string,
  cwd: string,
  services: Pick<SessionServices, 'home' | 'config'>,
): void {
  if (!caller.session) return;
  const { outcome, reason } = ruleOn({ kind: 'command', command, cwd }, caller.session, caller.env, services);
  if (outcome === 'run') return;
  throw new LegateError(
    'forbidden',
    `A child cannot have Legate run a command for which it would need approval itself. ${reason}`,
  );
}

export function isInside(folder: string, cwd: string): boolean {
  const path = relative(realPathOf(folder), realPathOf(cwd));
  return path.split(sep)[0] !== '..' && !isAbsolute(path);
}

export function requireInside(parent: Session, cwd: string): void {
  if (isInside(parent.cwd, cwd)) return;
  throw new LegateError(
    'forbidden',
    `A child cannot start work outside its own folder. Pass a cwd inside ${parent.cwd}.`,
  );
}
