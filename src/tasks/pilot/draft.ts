import { findAgent } from '../../agents/catalog.ts';
import { LegateError, messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { PilotTask } from '../../core/task.ts';
import type { PilotSpec } from '../../core/terminal.ts';
import { oneLine } from '../../core/text.ts';
import { requireTopLevel } from '../../sessions/authority.ts';
import { folderProblem } from '../../sessions/caller.ts';
import { Tmux } from '../../system/tmux.ts';
import { baseTask, type Draft, type Drafting } from '../drafts.ts';
import type { PilotArguments } from './arguments.ts';
import { SESSION_KEY, serverOf } from './pane.ts';

const CONTINUE_PROMPT = 'Continue with the task. If it is finished, say so and stop.';
const PANE_FIELDS = ['#{pane_id}', '#{session_name}', '#{socket_path}', SESSION_KEY, '#{pane_current_path}'];

export async function draftPilot(input: PilotArguments, drafting: Drafting): Promise<Draft<PilotTask>> {
  const { caller, services } = drafting;
  requireTopLevel(caller, 'start a pilot, which types into a terminal');
  const config = services.config.current();
  const mode = (input.decision_mode ?? 'rule') === 'rule' ? 'rule' : 'model';
  const agent = input.decision_mode === 'codex' ? 'codex' : input.agent;
  if (mode === 'model') findAgent(agent ?? config.reviewer.agent, { config, env: caller.env, home: services.home });
  const command = config.tmux.pilot_command ?? config.tmux.command;
  const tmux = Tmux.find(command, caller.env);
  if (!tmux) {
    throw new LegateError(
      'unavailable',
      `A pilot needs tmux, and "${command[0]}" was not found. Install it, or set [tmux] command in the config.`,
    );
  }
  const { folder, ...pane } = await findPane(tmux, input.tmux_session);
  const idleSeconds = input.idle_seconds ?? LIMITS.pilotIdleSeconds;
  const spec: PilotSpec = {
    kind: 'pilot',
    ...pane,
    mode,
    agent,
    model: input.model,
    goal: input.goal,
    continuePrompt: input.continue_prompt ?? CONTINUE_PROMPT,
    maxContinue: input.max_continue ?? LIMITS.pilotContinues,
    idleSeconds,
    pollSeconds: input.poll_seconds ?? Math.max(0.05, Math.min(LIMITS.pilotPollSeconds, idleSeconds / 4)),
    enterDelaySeconds: input.enter_delay_seconds ?? LIMITS.enterDelaySeconds,
    historyLines: input.history_lines ?? LIMITS.historyLines,
    isDryRun: input.dry_run ?? false,
  };
  const prompt = `pilot ${input.tmux_session}`;
  const cwd = folderProblem(folder) ? (caller.cwd ?? '/') : folder;
  const task: PilotTask = {
    ...baseTask({ ...input, prompt, cwd, depth: caller.depth + 1 }, drafting),
    kind: 'pilot',
    spec,
  };
  const lockKey = `pane ${serverOf(pane.sessionKey)} ${pane.paneId}`;
  return { task: { ...task, lockKey, timeoutSeconds: input.timeout_seconds ?? LIMITS.pilotSeconds }, prompt };
}

/** The session's active pane, or the one that "session:window.pane" names. A name has to match in full. */
async function findPane(tmux: Tmux, name: string) {
  const target = `=${name}${name.includes(':') ? '' : ':'}`;
  try {
    // display alone falls back to some other pane where the target is missing.
    const found = await tmux.run(
      ['has-session', '-t', target],
      ...PANE_FIELDS.map((field) => ['display', '-p', '-t', target, field]),
    );
    const [paneId = '', session = '', socket = '', sessionKey = '', folder = ''] = found.split('\n');
    return { paneId, sessionKey, folder, tmux: tmux.session(session, socket) };
  } catch (error) {
    const names = await tmux.run(['list-sessions', '-F', '#{session_name}']).catch(() => '');
    const known = names ? `There are: ${oneLine(names.replaceAll('\n', ', '), 300)}` : `tmux says: ${messageOf(error)}`;
    throw new LegateError(
      'not_found',
      `There is no tmux session "${name}". ${known}. Start the agent in tmux first: a pilot creates no session.`,
    );
  }
}
