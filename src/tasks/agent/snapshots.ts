import { join, relative, sep } from 'node:path';
import { realPathOf } from '../../config/home.ts';
import { messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import type { Task } from '../../core/task.ts';
import type { Snapshot } from '../../core/workspace.ts';
import { takeSnapshot, type Workspace } from '../../workspace/snapshot.ts';

export async function snapshotOf(workspace: Workspace, keepAs?: string): Promise<Snapshot> {
  return takeSnapshot(workspace, { keepAs }).catch((error: unknown) => {
    throw new FailureError({
      kind: 'workspace',
      message: `No snapshot of ${workspace.cwd} could be taken: ${messageOf(error)}`,
    });
  });
}

/** A read-only task takes no turn in its checkout, so what changes there meanwhile is someone else's work. */
export function mayWrite({ spec }: Pick<Task, 'spec'>): boolean {
  return spec.kind === 'agent' && spec.permissions.mode !== 'read_only';
}

/** A snapshot's paths start from its root, and a task's globs from its folder. */
export function pathFromCwd(path: string, { root }: Snapshot, { cwd }: Workspace): string {
  return relative(realPathOf(cwd), join(realPathOf(root), path)).replaceAll(sep, '/');
}

export function pathFromRoot(path: string, { root }: Snapshot, { cwd }: Workspace): string {
  return relative(realPathOf(root), join(realPathOf(cwd), path)).replaceAll(sep, '/');
}
