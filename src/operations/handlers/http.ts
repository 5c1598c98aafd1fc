import { installedAgents } from '../../agents/catalog.ts';
import { keyIn } from '../../config/key-file.ts';
import { LegateError } from '../../core/errors.ts';
import { canSee, requireTopLevel } from '../../sessions/authority.ts';
import { folderFor } from '../../sessions/caller.ts';
import { cancelTask } from '../../tasks/control/cancel.ts';
import { elaborate } from '../../tasks/elaborate.ts';
import { summariesOf } from '../../tasks/summary.ts';
import type { Handlers } from '../call.ts';
import type { httpOperations } from '../contract/http.ts';
import { wholeApproval } from '../views/approvals.ts';
import { ownTask } from './tasks.ts';

export const httpHandlers: Handlers<keyof typeof httpOperations> = {
  http_token(_, { caller, services: { home, store } }) {
    // By depth, so that a child which names another LEGATE_HOME is refused too.
    if (caller.depth > 0) throw new LegateError('forbidden', 'A child cannot open the HTTP API. Leave it to the user.');
    const token = caller.env.LEGATE_TOKEN?.trim() || keyIn(home.token);
    store.secrets.learn({ LEGATE_TOKEN: token });
    return { token };
  },

  async task_withdraw({ task_id }, call) {
    const task = ownTask(task_id, call);
    const withdrawn = task.status === 'pending' || task.status === 'queued';
    if (withdrawn) await cancelTask(task, call.services);
    return { withdrawn, status: call.services.store.tasks.get(task.id).status };
  },

  task_elaborate(input, call) {
    const { caller, services, signal } = call;
    requireTopLevel(caller, 'have a prompt elaborated');
    const asker = { env: caller.env, signal };
    if ('prompt' in input) {
      const { prompt, agent, model } = input;
      const cwd = folderFor(input, caller, services.config.current());
      return elaborate({ prompt, cwd }, { ...asker, agent, model, subject: {} }, services);
    }
    const { id, cwd, spec } = ownTask(input.task_id, call);
    if (spec.kind !== 'agent') {
      throw new LegateError(
        'wrong_state',
        `Task ${id} is a ${spec.kind}. Only an agent's task has a prompt to elaborate.`,
      );
    }
    const { agent, model, verify, successCriteria } = spec;
    const rough = { prompt: services.store.tasks.textsOf(id).prompt, cwd, verify, successCriteria };
    return elaborate(rough, { ...asker, agent, model, subject: { taskId: id } }, services);
  },

  waiting_for_user(_, { caller, services }) {
    const { store } = services;
    const approvals = store.approvals.pending().flatMap((approval) => {
      const session = store.sessions.get(approval.sessionId);
      const task = approval.taskId === undefined ? undefined : store.tasks.get(approval.taskId);
      const machine = task?.machine;
      const about = { title: task?.name ?? session.title, agent: session.agent, machine };
      return canSee(caller, session) ? { ...wholeApproval(approval), ...about } : [];
    });
    // A flow repeats its step's question, a landing its repair's, and a task that of its session.
    const asking = store.tasks
      .withStatus('blocked')
      .filter(({ kind, question, progress }) => question && kind !== 'flow' && !progress.landing);
    const sessions = store.sessions.inTurn().filter(({ state, taskId }) => 'question' in state && !taskId);
    const tasks = [...asking, ...store.tasks.withStatus('pending_review')].filter((task) => canSee(caller, task));
    return {
      approvals,
      tasks: summariesOf(tasks, services),
      sessions: sessions.filter((session) => canSee(caller, session)),
    };
  },

  task_choices(_, { caller, services: { config: file, home } }) {
    const config = file.orDefault();
    const agents = installedAgents({ config, env: caller.env, home }).map(({ name }) => name);
    return { agents, projects: Object.keys(config.projects), cwd: caller.cwd };
  },
};
