import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { addWebhook } from '../../store/webhooks.ts';
import { checkWarnings, warningsFor } from '../../tasks/advice.ts';
import type { FlowArguments } from '../../tasks/arguments.ts';
import { draftBatch, withStoredDependencies } from '../../tasks/batch.ts';
import { type Draft, draftingFor } from '../../tasks/drafts.ts';
import { chooseRoute } from '../../tasks/flow/router.ts';
import { KINDS } from '../../tasks/kinds.ts';
import { noticeWarnings } from '../../tasks/notices.ts';
import { requireSchemas } from '../../tasks/output/schema.ts';
import { requireWebhook } from '../../tasks/webhooks/target.ts';
import type { Call, Handlers } from '../call.ts';
import type { InputOf } from '../contract/index.ts';
import type { TaskView } from '../contract/views.ts';
import { jsonBytes } from '../views/pages.ts';
import { listTask } from '../views/task.ts';
import { presentTask, waitOnTasks } from '../waits.ts';

export const submitHandlers: Handlers<'task' | 'task_flow' | 'flow_submit' | 'task_batch'> = {
  async task({ mode, wait_seconds, ...input }, call) {
    if (input.output_schema) await requireSchemas([input]);
    const task = await call.services.store.db.commitWithOthers(() => {
      const drafting = draftingFor(call.key, call.caller, call.services);
      const draft = withStoredDependencies(KINDS.agent.draft(input, drafting), drafting);
      submit([draft], call);
      return draft.task;
    });
    return started(task.id, { mode, wait_seconds }, call, [
      ...warningsFor(input),
      ...checkWarnings(task, call.caller, call.services),
      ...noticeWarnings(input.notify, call.caller.env),
    ]);
  },

  async task_flow({ mode, wait_seconds, ...input }, call) {
    await requireSchemas([input]);
    const tree = KINDS.flow.draft(input, draftingFor(call.key, call.caller, call.services));
    const [{ task, prompt }] = tree;
    if (!input.dry_run) {
      submit(tree, call);
      return started(task.id, { mode, wait_seconds }, call, flowWarnings(tree, call));
    }
    const route = await planRoute({ ...input, prompt }, call);
    if (jsonBytes(route) <= LIMITS.replyBytes) return route;
    throw new LegateError(
      'limit',
      `The route ("${route.route}") is too large for one reply. Shorten the prompt, or leave out dry_run.`,
    );
  },

  async flow_submit({ flow, action, webhook_url }, call) {
    const { store } = call.services;
    await requireSchemas([flow]);
    const tree = KINDS.flow.draft(flow, draftingFor(call.key, call.caller, call.services));
    const [{ task, prompt }] = tree;
    if (webhook_url) requireWebhook(webhook_url, call.caller, call.services);
    if (action !== 'check') {
      if (flow.dry_run) return { plan: await planRoute({ ...flow, prompt }, call) };
      store.commit(() => {
        if (webhook_url) addWebhook(store.db, task.id, webhook_url);
        submit(tree, call, action === 'store');
      });
    }
    return {
      task: { ...listTask(store.tasks.find(task.id) ?? task, call.services), warnings: flowWarnings(tree, call) },
    };
  },

  async task_batch({ tasks, origins = [], action, webhook_url }, call) {
    const { store } = call.services;
    await requireSchemas(tasks);
    const drafts = draftBatch(tasks, origins, draftingFor(call.key, call.caller, call.services));
    if (webhook_url) requireWebhook(webhook_url, call.caller, call.services);
    if (action !== 'check') {
      store.commit(() => {
        if (webhook_url) for (const { task } of drafts) addWebhook(store.db, task.id, webhook_url);
        submit(drafts, call, action === 'store');
      });
    }
    const warnings = tasks.map((task) => [...warningsFor(task), ...noticeWarnings(task.notify, call.caller.env)]);
    return {
      tasks: drafts.map(({ task }, index) => ({
        ...listTask(store.tasks.find(task.id) ?? task, call.services),
        warnings: [...(warnings[index] ?? []), ...checkWarnings(task, call.caller, call.services)],
      })),
    };
  },
};

/** Only for the steps that start at once: an earlier step of a chain may well make what a later one checks. */
function flowWarnings(tree: Draft[], { caller, services }: Call): string[] {
  const first = tree.filter(({ task }) => task.dependsOn.length === 0);
  return first.flatMap(({ task }) => checkWarnings(task, caller, services));
}

async function planRoute(input: FlowArguments & { prompt: string }, { caller, services, signal }: Call) {
  const subject = { sessionId: caller.session?.id };
  return services.store.secrets.redactAll(await chooseRoute(input, { env: caller.env, subject, signal }, services));
}

/** Stores the drafts, unless this very call has stored them before. */
export function submit(drafts: Draft[], { caller, services }: Call, isHeld = false): void {
  if (drafts.some(({ task }) => services.store.tasks.find(task.id))) return;
  services.lifecycle.add(drafts, isHeld);
  for (const { task } of drafts) services.scheduler.setEnvironment(task.id, caller.env);
}

async function started(
  id: string,
  { mode, wait_seconds }: Pick<InputOf<'task'>, 'mode' | 'wait_seconds'>,
  call: Call,
  warnings?: string[],
): Promise<TaskView> {
  await waitOnTasks([id], wait_seconds ?? (mode === 'sync' ? LIMITS.maxWaitSeconds : 0), call);
  return presentTask(id, call, { warnings });
}
