import { FailureError } from '../../core/failure.ts';
import { idFrom } from '../../core/ids.ts';
import { LIMITS } from '../../core/limits.ts';
import { type AgentTask, type ChildTask, restsOnWeakenedCheck, type Task } from '../../core/task.ts';
import { hasEnded } from '../../core/task-status.ts';
import { clip, listFirst, oneLine, plural } from '../../core/text.ts';
import { NO_USAGE } from '../../core/usage.ts';
import type { Store } from '../../store/store.ts';
import { lockKeyOf, needsSlot } from '../agent/draft.ts';
import { mayWrite } from '../agent/snapshots.ts';
import { mirrorWaiting } from '../flow/watch.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';
import { specForWhole, subfolderOf, writersOf } from './checks.ts';

// A repair is an ordinary agent task, under the same gate and evidence rules as the work that it mends.

export interface Trouble {
  /** For the caller, as a clause. */
  what: string;
  /** For the child. */
  instructions: string;
  /** A heading and a text for each side. */
  goals: [string, string][];
  /** The task whose folder and check the repair has. */
  checker: ChildTask;
  hasWorktree: boolean;
}

/** Stores it as pending, and gives its id. Throws if the rounds are used up. */
export function addRepair(trouble: Trouble, run: Run, { store, lifecycle }: Services): string {
  const { task: parent } = run;
  const { checker, what } = trouble;
  const writers = writersOf(parent, store);
  const model = mayWrite(checker) ? checker : (writers.at(-1) ?? checker);
  const { repairRounds = 0, repairAdvice } = parent.progress;
  const maxRounds = model.spec.maxRounds - repairRounds;
  if (maxRounds < 1) {
    const message = `${what}, and the repairs have used their ${plural(repairRounds, 'round')}. Retry to go on from here.`;
    throw new FailureError({ kind: 'check_failed', message });
  }
  const spec = specForWhole(model, parent, store);
  const neighbours = writers.filter((each) => subfolderOf(each, store) === subfolderOf(checker, store));
  const protect = [...new Set(neighbours.flatMap((each) => each.spec.permissions.protect))];
  const name = oneLine(`Repair: ${parent.name}`, 60);
  const repair: AgentTask = {
    id: idFrom('t'),
    kind: 'agent',
    name,
    title: oneLine(what, 200),
    status: 'pending',
    spec: {
      ...spec,
      permissions: { ...spec.permissions, protect },
      verify: checker.spec.verify,
      verifySeconds: checker.spec.verifySeconds,
      allowTestChanges: writers.every((each) => each.spec.allowTestChanges) || undefined,
      // The first check counts the tests that must not go missing. A judge would see only the repair's own diff.
      checkFirst: undefined,
      successCriteria: undefined,
      outputSchema: undefined,
      land: undefined,
      worktree: trouble.hasWorktree,
      maxRounds,
    },
    isRepair: true,
    flowId: parent.id,
    ownerId: parent.ownerId,
    depth: model.depth,
    cwd: checker.cwd,
    project: model.project,
    priority: parent.priority,
    tags: [],
    dependsOn: [],
    takesSlot: needsSlot(parent, store),
    maxBudgetUsd: model.maxBudgetUsd,
    timeoutSeconds: model.timeoutSeconds,
    maxRetries: model.maxRetries,
    retries: 0,
    executions: [],
    rounds: 0,
    verified: false,
    // It is the rest of work that has waited its turn, and others may be queued behind it.
    progress: { feedback: repairAdvice, isResuming: true },
    findings: {},
    usage: NO_USAGE,
    createdAt: Date.now(),
  };
  store.commit(() => {
    lifecycle.add([{ task: { ...repair, lockKey: lockKeyOf(repair) }, prompt: promptFor(trouble) }]);
    run.update({ repairIds: [...(parent.repairIds ?? []), repair.id] });
    run.note(`${what}. Task ${repair.id} is to mend that.`);
  });
  return repair.id;
}

/** Queues the repair if it is pending, and waits for its end. Meanwhile the run is blocked whenever the repair is. */
export async function awaitRepair(id: string, run: Run, { store, lifecycle, scheduler }: Services): Promise<Task> {
  if (store.tasks.get(id).status === 'pending') {
    scheduler.setEnvironment(id, run.env);
    lifecycle.queue(id);
  }
  const isOver = () => {
    const repair = store.tasks.get(id);
    mirrorWaiting(run, [repair]);
    return hasEnded(repair.status);
  };
  await store.events.until(isOver, { ids: [id], signal: run.signal });
  run.signal.throwIfAborted();
  return store.tasks.get(id);
}

/** Why an ended repair's work cannot be taken, if that is so. */
export function failureOfRepair(repair: Task): FailureError | undefined {
  const { id, title, status, error, verified, spec } = repair;
  if (status === 'completed' && (verified || spec.kind !== 'agent' || spec.verify === undefined)) return undefined;
  const unverified = restsOnWeakenedCheck(repair) ? 'passed only by changing the check.' : 'is not verified.';
  const how = status === 'completed' ? unverified : `ended as ${status}. ${oneLine(error?.message ?? '', 600)}`;
  const message = `${title}, and the repair (${id}) ${how}`.trim();
  return new FailureError({ kind: error?.kind ?? 'check_failed', message });
}

/** Puts a repair whose work is taken into the run's rounds and report. */
export function countRepair({ id, title, rounds, findings }: Task, run: Run): void {
  const { check, evidence, files = [], testFiles = [] } = findings;
  const changed = listFirst(
    files.map(({ path }) => path),
    LIMITS.namedFiles,
  );
  run.advance({ repairRounds: (run.task.progress.repairRounds ?? 0) + rounds });
  run.found({ ...(check && { check }), ...(evidence === 'check_changed' && { evidence }) });
  run.remark(`${title}. A child (${id}) mended that in ${plural(rounds, 'round')}${changed && `, in ${changed}`}.`);
  if (testFiles.length > 0) run.remark(`Look closely: ${id} changed test or check files: ${testFiles.join(', ')}.`);
}

/** What the task set out to do: of a flow, each step that writes. */
export function goalOf(task: Task, store: Store): string {
  const prompts = writersOf(task, store).map(({ id }) => store.tasks.textsOf(id).prompt);
  return prompts.join('\n\n') || store.tasks.textsOf(task.id).prompt;
}

function promptFor({ instructions, goals }: Trouble): string {
  const share = Math.floor(LIMITS.repairGoalsBytes / Math.max(goals.length, 1));
  return [instructions, ...goals.map(([heading, text]) => `## ${heading}\n${clip(text, share)}`)].join('\n\n');
}
