import { idFrom } from '../core/ids.ts';
import type { Task, TaskFields } from '../core/task.ts';
import { headOf, oneLine } from '../core/text.ts';
import { NO_USAGE } from '../core/usage.ts';
import type { Caller } from '../sessions/caller.ts';
import type { SessionServices } from '../sessions/services.ts';
import { projectNameOf } from '../workspace/repository.ts';
import type { QueueArguments } from './arguments.ts';

/** A checked task that is not stored yet. */
export interface Draft<Of extends Task = Task> {
  task: Of;
  prompt: string;
}

/** A task first, then all the steps below it. */
export type DraftTree = [Draft, ...Draft[]];

export interface Drafting {
  caller: Caller;
  services: SessionServices & { cluster: { requireConfigured(): void } };
  nextId(): string;
  /** A flow above has a budget. */
  isCapped?: boolean;
  /** A chain above has a worktree for all its steps. */
  sharesWorktree?: boolean;
}

/** Ids that follow from the request's key, so that a request which is sent again makes nothing twice. */
export function draftingFor(key: string, caller: Caller, services: Drafting['services']): Drafting {
  let count = 0;
  return { caller, services, nextId: () => idFrom('t', `${key}:${count++}`) };
}

/** What every kind of task starts with: pending, with no slot, no limits and no retries. */
export function baseTask(
  input: QueueArguments & Pick<Task, 'cwd' | 'ownerId' | 'depth'> & { prompt: string; project?: string },
  { nextId, services }: Drafting,
): TaskFields & { progress: Record<never, never> } {
  // Before the cut, which could leave part of a secret that is no longer recognised.
  const start = services.store.secrets.redact(headOf(input.prompt.trimStart(), 8192));
  return {
    id: nextId(),
    name: input.name ?? oneLine(services.store.secrets.redact(input.description ?? '') || start, 60),
    title: oneLine(start, 200),
    description: input.description,
    status: 'pending',
    cwd: input.cwd,
    project: input.project ?? projectNameOf(input.cwd),
    priority: input.priority ?? 'normal',
    tags: input.tags ?? [],
    notifies: input.notify,
    dependsOn: input.depends_on ?? [],
    takesSlot: false,
    ownerId: input.ownerId,
    depth: input.depth,
    maxRetries: 0,
    retries: 0,
    executions: [],
    rounds: 0,
    verified: false,
    progress: {},
    findings: {},
    usage: NO_USAGE,
    createdAt: Date.now(),
  };
}
