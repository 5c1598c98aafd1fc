import { LegateError, refuseIf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { withStoredDependencies } from '../../tasks/batch.ts';
import type { OutputWait } from '../../tasks/command/arguments.ts';
import { type Waited, waitOnOutput } from '../../tasks/command/wait.ts';
import { draftingFor } from '../../tasks/drafts.ts';
import { KINDS } from '../../tasks/kinds.ts';
import { noticeWarnings } from '../../tasks/notices.ts';
import { paneRefusal } from '../../tasks/pilot/rules.ts';
import type { Call, Handlers } from '../call.ts';
import type { TaskView } from '../contract/views.ts';
import { presentTask, waitOnTasks } from '../waits.ts';
import { submit } from './submit.ts';

export const terminalHandlers: Handlers<'task_command' | 'task_pilot'> = {
  async task_command({ wait_for, quiet_seconds, wait_seconds, ...input }, call) {
    const { caller, services } = call;
    const drafting = draftingFor(call.key, caller, services);
    const draft = withStoredDependencies(KINDS.command.draft(input, drafting), drafting);
    const { id } = draft.task;
    submit([draft], call);
    services.commandLines.set(id, { command: input.command, env: input.env ?? {} });
    await untilUnderWay(id, call);
    const warnings = noticeWarnings(input.notify, caller.env);
    if (wait_for || quiet_seconds) return afterOutput(id, { wait_for, quiet_seconds, wait_seconds }, call, warnings);
    await waitOnTasks([id], wait_seconds ?? 0, call);
    return presentTask(id, call, { warnings });
  },

  async task_pilot(input, call) {
    const { caller, services, key } = call;
    const draft = await KINDS.pilot.draft(input, draftingFor(key, caller, services));
    refuseIf(paneRefusal(draft.task, services.store));
    submit([draft], call);
    await untilUnderWay(draft.task.id, call);
    return presentTask(draft.task.id, call, { warnings: noticeWarnings(input.notify, caller.env) });
  },
};

/** The command task, once its output matches or goes quiet. */
export async function afterOutput(
  id: string,
  { wait_seconds = LIMITS.waitSeconds, ...wanted }: OutputWait & { wait_seconds?: number },
  call: Call,
  warnings?: string[],
): Promise<TaskView> {
  const { store } = call.services;
  if (store.tasks.get(id).kind !== 'command') {
    throw new LegateError('invalid', `wait_for and quiet_seconds are for commands, and ${id} is none. Leave them out.`);
  }
  const waited = await waitOnOutput(id, wanted, wait_seconds, store, call.signal);
  const notices: Record<Waited, string> = {
    matched: 'The output matched wait_for.',
    quiet: `The output has been quiet for ${wanted.quiet_seconds} s${wanted.wait_for ? ', with no match' : ''}.`,
    ended: `The command ended${wanted.wait_for ? ' with no match' : ''}.`,
    gave_up: `The output has not ${wanted.wait_for ? 'matched' : 'gone quiet'} yet. task_status can wait for it again.`,
  };
  return presentTask(id, call, { warnings, waited, notice: notices[waited] });
}

/** So that the reply can name the tmux session, and the session is there. */
function untilUnderWay(id: string, { services, signal }: Call): Promise<void> {
  const { events, tasks } = services.store;
  const isUnderWay = () => {
    const { spec, status, progress, awaitsDependencies } = tasks.get(id);
    if (status === 'queued') return awaitsDependencies === true;
    return spec.kind !== 'command' || status !== 'running' || progress.launch !== undefined;
  };
  return events.until(isUnderWay, { ids: [id], seconds: LIMITS.waitSeconds, signal, onAnyEvent: true });
}
