import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Task } from '../../core/task.ts';
import { hasEnded, needsCaller } from '../../core/task-status.ts';
import { requireOwner, requireRunnable } from '../../sessions/authority.ts';
import { cachingReader } from '../../store/steps.ts';
import { searchTasks } from '../../store/task-search.ts';
import { answerCommand } from '../../tasks/command/answer.ts';
import { cancelTask } from '../../tasks/control/cancel.ts';
import { discardTask, undoTask } from '../../tasks/control/disposal.ts';
import { landTask } from '../../tasks/control/land.ts';
import { mergeTask } from '../../tasks/control/merge.ts';
import { acceptTask, answerTask, rejectTask } from '../../tasks/control/replies.ts';
import { retriesLanding, retryTask } from '../../tasks/control/retry.ts';
import { startTask } from '../../tasks/control/start.ts';
import { landModeOf, requireMayLand } from '../../tasks/landing/rules.ts';
import { markPausesTold } from '../../tasks/pauses.ts';
import { setPaused } from '../../tasks/pilot/pause.ts';
import type { Call, Handlers } from '../call.ts';
import type { InputOf } from '../contract/index.ts';
import { jsonBytes, leadingThatFit, parseCursor } from '../views/pages.ts';
import { listTask, viewTask } from '../views/task.ts';
import { presentTask, waitOnTasks } from '../waits.ts';
import { controlMany, fitMany, requireMany } from './many.ts';
import { afterOutput } from './terminal.ts';

const LIST_ROOM = LIMITS.replyBytes - 400;
/** Below this a view has no room for a useful part of its report. */
const MIN_VIEW_BYTES = 1400;

export const taskHandlers: Handlers<'task_status' | 'task_control' | 'task_control_many'> = {
  async task_status(input, call) {
    const { task_id, task_ids, wait_seconds, until } = input;
    if (task_id !== undefined && task_ids) throw new LegateError('invalid', 'Pass task_id or task_ids, not both.');
    if ((input.wait_for || input.quiet_seconds) && task_id === undefined) {
      throw new LegateError('invalid', 'wait_for and quiet_seconds follow one command. Pass its task_id.');
    }
    if (task_ids) {
      const ids = [...new Set(task_ids.map((id) => ownTask(id, call).id))];
      await waitOnTasks(ids, wait_seconds, call, until);
      return viewSeveral(ids, call);
    }
    if (task_id === undefined) return listTasks(input, call);
    const { id } = ownTask(task_id, call);
    if (input.wait_for || input.quiet_seconds) return afterOutput(id, input, call);
    const cursor = parseCursor(input.cursor);
    await waitOnTasks([id], cursor?.within ? 0 : wait_seconds, call);
    return presentTask(id, call, { cursor });
  },

  async task_control(input, call) {
    const { task_id, ...rest } = input;
    const isMany = (rest.task_ids ?? rest.status ?? rest.tag) !== undefined;
    if (task_id === undefined && isMany) return fitMany(await controlEach(requireMany(rest), call));
    if (task_id === undefined || isMany)
      throw new LegateError(
        'invalid',
        'Pass task_id. For several tasks, pass task_ids, or status and tag, in its place.',
      );
    const task = ownTask(task_id, call);
    const notice = await control(task, input, call);
    return presentTask(task.id, call, { notice: notice || undefined });
  },

  task_control_many: controlEach,
};

function controlEach(input: InputOf<'task_control_many'>, call: Call) {
  return controlMany(input, (task) => control(task, input, call), call);
}

export function ownTask(id: string, { caller, services }: Call): Task {
  return requireOwner(caller, services.store.tasks.get(id));
}

function control(task: Task, { action, message, land }: InputOf<'task_control'>, { caller, services }: Call) {
  const { env } = caller;
  const required = (what: string) => {
    if (message !== undefined) return message;
    throw new LegateError('invalid', `Action "${action}" needs message: ${what}.`);
  };
  if (action === 'merge' || action === 'undo') requireRunnable(caller, 'git commit -m task', task.cwd, services);
  if (land && action !== 'land') throw new LegateError('invalid', 'land goes with action "land". Leave it out.');
  // A person may have asked for a pull request for a child's task, and a retry would push again.
  if (action === 'retry' && landModeOf(task) === 'pr') requireMayLand('pr', task.cwd, caller, services);
  switch (action) {
    case 'cancel':
      return cancelTask(task, services);
    case 'retry':
      if (retriesLanding(task)) return landTask(task, { advice: message }, caller, services);
      return retryTask(task, message, env, services);
    case 'start':
      return startTask(task, env, services);
    case 'answer':
      if (task.kind === 'command') return answerCommand(task, message ?? '', caller, services);
      return answerTask(task, required('the answer to its question'), env, services);
    case 'accept':
      return acceptTask(task, env, services);
    case 'reject':
      return rejectTask(task, required('what has to change'), env, services);
    case 'merge':
      return mergeTask(task, env, services);
    case 'land':
      return landTask(task, { mode: land, advice: message }, caller, services);
    case 'undo':
      return undoTask(task, env, services);
    case 'pause':
    case 'resume':
      return setPaused(task, action === 'pause', services);
    case 'discard':
      return discardTask(task, env, services);
  }
}

/** Every task gets a row if it can. What room is left goes first to those that need the caller, then to reports. */
function viewSeveral(ids: string[], { services }: Call) {
  const { store } = services;
  const all = ids.map((id) => store.tasks.get(id));
  const urgency = ({ status }: Task) => (hasEnded(status) ? 1 : needsCaller(status) ? 0 : 2);
  const byUrgency = all.toSorted((a, b) => urgency(a) - urgency(b));
  const reader = cachingReader(store);
  const rows = leadingThatFit(
    byUrgency.map((task) => listTask(task, services, reader)),
    LIST_ROOM - MIN_VIEW_BYTES,
  );
  const views = new Map(rows.map((row) => [row.task_id, row]));
  const detailed = byUrgency.filter((task) => views.has(task.id) && urgency(task) < 2);
  let left = LIST_ROOM - jsonBytes(rows);
  let shown = 0;
  for (const task of detailed) {
    const row = jsonBytes(views.get(task.id));
    const view = viewTask(task, services, {
      maxBytes: Math.max(MIN_VIEW_BYTES, row + left / (detailed.length - shown)),
    });
    left -= jsonBytes(view) - row;
    if (left < 0) break;
    views.set(task.id, view);
    shown++;
  }
  for (const task of all) markPausesTold(task, store);
  const isCut = views.size < all.length || shown < detailed.length;
  const waiting = all.find((task) => urgency(task) === 0 || views.get(task.id)?.paused?.is_new);
  const unfinished =
    all.some((task) => urgency(task) === 2) && 'Call task_status again with the ids that have not ended.';
  return {
    tasks: ids.flatMap((id) => views.get(id) ?? []),
    cut: isCut
      ? `${views.size} of ${all.length} tasks are listed, ${shown} with their details. Ask for the others by task_id.`
      : undefined,
    next: waiting ? `Task ${waiting.id} needs you: follow its next.` : unfinished || 'Nothing more: all have ended.',
  };
}

function listTasks({ query, status, tag, limit = LIMITS.listRows, cursor }: InputOf<'task_status'>, call: Call) {
  const { store } = call.services;
  const before = cursor ? ownTask(cursor, call).id : undefined;
  const filter = { query, tag, before, statuses: status && [status], ownerId: call.caller.session?.id };
  const found = searchTasks(store.db, { ...filter, limit: limit + 1 });
  const reader = cachingReader(store);
  const viewOf = (task: Task) =>
    task.status === 'blocked'
      ? viewTask(task, call.services, { maxBytes: 2 * MIN_VIEW_BYTES })
      : listTask(task, call.services, reader);
  const tasks = leadingThatFit(found.slice(0, limit).map(viewOf), LIST_ROOM);
  const hasMore = tasks.length < found.length;
  return {
    tasks,
    cut: hasMore ? "Older tasks are left out. Pass this reply's cursor for them." : undefined,
    cursor: hasMore ? tasks.at(-1)?.task_id : undefined,
    next:
      tasks.length > 0 ? 'Call task_status with a task_id for its report.' : 'Nothing matches. Start work with task.',
  };
}
