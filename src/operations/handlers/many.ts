import { setImmediate as nextTurn } from 'node:timers/promises';
import { LegateError } from '../../core/errors.ts';
import { refusalOf } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Task } from '../../core/task.ts';
import { END_STATUSES, hasEnded, isActive, TASK_STATUSES } from '../../core/task-status.ts';
import { MANY_ACTIONS } from '../../core/task-summary.ts';
import { oneLine, plural } from '../../core/text.ts';
import { requireOwner } from '../../sessions/authority.ts';
import { cachingReader, lineageOf } from '../../store/steps.ts';
import { searchTasks } from '../../store/task-search.ts';
import { actionsOf } from '../../tasks/control/actions.ts';
import type { Call } from '../call.ts';
import type { InputOf } from '../contract/index.ts';
import type { ManyView } from '../contract/many.ts';
import { sentences } from '../views/common.ts';
import { leadingThatFit } from '../views/pages.ts';

type Input = InputOf<'task_control_many'>;
type Result = ManyView['results'][number];

const DONE = { cancel: 'Cancelled', retry: 'Queued again', discard: 'Discarded' };
const SEARCHED_AT_ONCE = 100;

/** Does one action to each task. One that is refused keeps none of the others from it. */
export async function controlMany(
  input: Input,
  act: (task: Task) => Promise<unknown> | unknown,
  call: Call,
): Promise<ManyView> {
  const { tasks } = call.services.store;
  const { action } = input;
  const { chosen, unknown, hasMore } = await choose(input, call);
  const outcomes = new Map<string, Pick<Result, 'done' | 'notice'>>();
  const tryOn = async ({ id }: Task) => {
    try {
      const notice = await act(tasks.get(id));
      outcomes.set(id, { done: true, notice: typeof notice === 'string' && notice ? notice : `${DONE[action]}.` });
    } catch (error) {
      outcomes.set(id, { done: false, notice: refusalOf(error).message });
    }
  };
  // A cancel first takes what waits, or that would start in the freed slots. Then all the rest stop together.
  const stopping = action === 'cancel' ? chosen.filter(({ status }) => isActive(status)) : [];
  const others = chosen.filter((task) => !stopping.includes(task));
  for (const task of action === 'retry' ? neededFirst(others) : neededFirst(others).reverse()) {
    await tryOn(task);
    await nextTurn();
  }
  await Promise.all(stopping.map(tryOn));

  const results = [
    ...chosen.map(({ id, name }) => ({
      task_id: id,
      name,
      status: tasks.find(id)?.status,
      done: false,
      notice: '',
      ...outcomes.get(id),
    })),
    ...unknown,
  ];
  const refused = results.filter(({ done }) => !done).length;
  const notice = sentences(
    results.length === 0
      ? `No task matches that "${action}" would change.`
      : `${DONE[action]}: ${plural(results.length - refused, 'task')}.`,
    refused > 0 && `Refused: ${refused}.`,
    hasMore && `Only the newest ${LIMITS.maxListRows} were taken. Call again for the rest.`,
  );
  const next =
    refused > 0
      ? 'Read why each was refused.'
      : action === 'retry'
        ? 'Wait for them with task_status.'
        : 'Nothing more.';
  return { results, notice, next };
}

export function requireMany({ land, ...input }: Omit<InputOf<'task_control'>, 'task_id'>): Input {
  const action = MANY_ACTIONS.find((each) => each === input.action);
  if (action && !land) return { ...input, action };
  throw new LegateError(
    'invalid',
    `Only ${MANY_ACTIONS.join(', ')} take several tasks, and no land. Pass one task_id.`,
  );
}

/** For a model. Refusals come first, so that they are not what is left out. */
export function fitMany(view: ManyView): ManyView {
  const all = view.results.map((each) => ({ ...each, notice: oneLine(each.notice, 400) }));
  const results = leadingThatFit(
    all.sort((a, b) => Number(a.done) - Number(b.done)),
    LIMITS.replyBytes - 600,
  );
  return {
    ...view,
    results,
    cut: results.length < all.length ? `results: only ${results.length} of ${all.length}.` : undefined,
  };
}

async function choose(input: Input, call: Call): Promise<{ chosen: Task[]; unknown: Result[]; hasMore?: boolean }> {
  const { task_ids, status, tag, project } = input;
  const isFiltered = (status ?? tag ?? project) !== undefined;
  if (isFiltered === (task_ids !== undefined))
    throw new LegateError('invalid', 'Name the tasks either by their ids, or by status and tag.');
  if (!task_ids) return { ...(await matching(input, call)), unknown: [] };
  const chosen = new Map<string, Task>();
  const unknown: Result[] = [];
  for (const id of task_ids) {
    try {
      const task = requireOwner(call.caller, call.services.store.tasks.get(id));
      chosen.set(task.id, task);
    } catch (error) {
      unknown.push({ task_id: id, done: false, notice: refusalOf(error).message });
    }
  }
  return { chosen: [...chosen.values()], unknown };
}

/** Those that the action would change, oldest first. A flow that is retried or discarded takes its steps along. */
async function matching({ action, status, tag, project }: Input, { caller, services: { store, ledger } }: Call) {
  const likely = action === 'cancel' ? TASK_STATUSES.filter((each) => !hasEnded(each)) : END_STATUSES;
  const filter = { statuses: status ? [status].flat() : likely, tag, project, ownerId: caller.session?.id };
  const found: Task[] = [];
  for (let before: string | undefined; found.length <= LIMITS.maxListRows; await nextTurn()) {
    const page = searchTasks(store.db, { ...filter, before, limit: SEARCHED_AT_ONCE });
    const reader = cachingReader(store);
    found.push(...page.filter((task) => actionsOf(task, reader, ledger).includes(action)));
    before = page.at(-1)?.id;
    if (page.length < SEARCHED_AT_ONCE) break;
  }
  const taken = found.slice(0, LIMITS.maxListRows).reverse();
  const ids = new Set(taken.map(({ id }) => id));
  const isCovered = (task: Task) =>
    action !== 'cancel' &&
    lineageOf(task, store)
      .slice(1)
      .some(({ id }) => ids.has(id));
  return { chosen: taken.filter((task) => !isCovered(task)), hasMore: found.length > taken.length };
}

/** Each after those that it depends on, so that none is failed by a dependency that is about to change. */
function neededFirst(tasks: Task[]): Task[] {
  const left = new Map(tasks.map((task) => [task.id, task]));
  const take = (id: string): Task[] => {
    const task = left.get(id);
    left.delete(id);
    return task ? [...task.dependsOn.flatMap(take), task] : [];
  };
  return tasks.flatMap(({ id }) => take(id));
}
