import { randomUUID } from 'node:crypto';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LegateError } from '../core/errors.ts';
import type { ClientMessage } from '../core/protocol.ts';
import type { Caller } from '../sessions/caller.ts';
import { DEPTH_VARIABLE, SESSION_VARIABLE } from '../sessions/child-environment.ts';
import { holderOf, readTable } from '../system/process-table.ts';
import { commandOwnerOf } from '../tasks/command/owner.ts';
import type { Services } from '../tasks/services.ts';
import type { Supervisor } from './supervisor.ts';

export type Hello = Extract<ClientMessage, { type: 'hello' }>;

const PROOF_PREFIX = 'caller-';

/**
 * Node cannot ask a socket who is at its other end, and a process id is only the client's word.
 * So the client holds this file open, and the daemon looks for the process that does.
 */
export function makeProof(folder: string): string {
  const path = join(folder, PROOF_PREFIX + randomUUID());
  writeFileSync(path, '', { mode: 0o600 });
  return path;
}

export function dropProof(path: string | undefined): void {
  if (path) rmSync(path, { force: true });
}

/** Those that a killed daemon left. */
export function dropOldProofs(folder: string): void {
  for (const name of readdirSync(folder)) if (name.startsWith(PROOF_PREFIX)) dropProof(join(folder, name));
}

/** The session whose child is calling, if any. With no proof, the daemon had no children when the client came. */
export async function identify(
  hello: Hello,
  proof: string | undefined,
  supervisor: Supervisor,
  { store }: Pick<Services, 'store'>,
): Promise<string | undefined> {
  const pid = proof === undefined ? undefined : await holderOf(proof, hello.pid);
  const table = await readTable();
  if (proof && (pid === undefined || !table.find(pid))) {
    throw new LegateError(
      'forbidden',
      'The daemon cannot see the process that calls it. Run Legate outside your container or sandbox, or give that a LEGATE_HOME of its own.',
    );
  }
  const watched = pid === undefined ? undefined : supervisor.treeOf(pid, table);
  if (watched && !watched.sessionId) {
    throw new LegateError('forbidden', 'A reviewer or a set-up command cannot call Legate. Leave that call out.');
  }
  const sessionId = watched?.sessionId ?? commandOwnerOf(pid ?? hello.pid, table, store);
  if (sessionId) return sessionId;
  // Tags can be copied from another child, so they show that this is a child but not which one.
  if (!supervisor.isTaggedProcess(pid ?? hello.pid, table))
    return store.sessions.find(hello.env[SESSION_VARIABLE] ?? '')?.id;
  throw new LegateError(
    'forbidden',
    'This process was started by a child agent and has left it, so it cannot call Legate. Make the call in the foreground.',
  );
}

/** A child's calls run with what its session was given, whatever it has done to its own environment since. */
export function callerFor(
  { env, cwd }: Hello,
  sessionId: string | undefined,
  { store, sessions }: Pick<Services, 'store' | 'sessions'>,
): Caller {
  // A child of another Legate home is no child of ours, but its depth counts.
  if (sessionId === undefined) return { env, cwd, depth: Math.max(0, Math.trunc(Number(env[DEPTH_VARIABLE])) || 0) };
  const session = store.sessions.get(sessionId);
  if (session.state.status === 'closed' || session.state.status === 'failed') {
    throw new LegateError('forbidden', `This process belongs to session ${sessionId}, which has ended. Stop working.`);
  }
  return { env: sessions.environmentOf(sessionId) ?? env, cwd: cwd ?? session.cwd, session, depth: session.depth };
}
