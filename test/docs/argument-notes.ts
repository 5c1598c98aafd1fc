import { LIMITS } from '../../src/core/limits.ts';

// What docs/tools.md says of each argument. A schema's own description goes into every host's context, so it is
// short or missing; these cost nothing there. `tool.argument` comes before `argument`.

const WAIT =
  'How long the call may wait. `0` only looks. The default [depends on the host](install.md#how-a-host-hears-of-the-end).';
const MODES =
  '`read_only` allows only reading. `safe` holds every command and edit. `auto` holds what [the policy](policy.md) does not allow. `bypass` runs all that is not denied, and needs `allow_bypass` in the config.';

export const ARGUMENT_NOTES: Record<string, string> = {
  prompt: 'The whole goal. The child sees nothing else of your conversation.',
  cwd: "The folder to work in. Default: the caller's.",
  project: 'The name of a project in [the config](config.md), in place of `cwd`.',
  agent:
    '`claude`, `codex`, `gemini`, `opencode`, `copilot` or a configured one. Default: `default_agent` in the config, or the first that is installed.',
  model: "The child's model. Default: the one in the config, or the agent's own.",
  effort: "A level of the agent's own reasoning setting, such as `high`.",
  mcp_servers: 'The names of those of your own MCP servers that the child may use. Default: none.',
  permission_mode: `${MODES} Default \`auto\`.`,
  allowed_tools: 'Rules for actions that need no approval, such as `Bash(npm test *)`.',
  disallowed_tools: 'Rules for actions that are always rejected.',
  protect: 'Globs of files that must not change.',
  worktree: 'Work in a git worktree of its own, until you merge or discard it.',
  sandbox: "Confine the child's commands in the sandbox. The default is set in the config.",
  ask_user: 'Show held actions to the user in a form, if the host has forms.',
  max_budget_usd: 'Stop at this cost, in US dollars.',
  wait_seconds: WAIT,
  session_id: "The session's id.",
  task_id: "The task's id.",
  name: 'A short name for lists.',
  description: 'What it is for, for people. No agent is sent it.',
  priority: 'Its head start in the queue. Default `normal`.',
  tags: 'Words to find it by.',
  depends_on: 'The ids of tasks that have to complete first.',
  notify: 'Show a desktop notice when it ends or needs someone.',
  wait_for: `Return once a command's output matches this regular expression. Waits ${LIMITS.waitSeconds} s by default.`,
  quiet_seconds: 'Return once a command has printed nothing for this long.',

  'cli_delegate.permission_mode': `${MODES} Default \`safe\`.`,
  'cli_delegate.timeout_seconds': `The time for one turn. Default ${LIMITS.turnSeconds}.`,
  'cli_status.session_id': 'The session to read. Without it, sessions are listed.',
  'cli_status.cursor': "A reply's `cursor`, for what came after that reply or was cut from it.",
  'cli_approve.approval_id': 'An id from `pending_approvals`.',
  'cli_approve.decision':
    '`allow_session` also allows the same command, or edits of the same file, for the rest of the session.',
  'cli_approve.reason': 'Why. The child reads it.',
  'cli_approve.session_id': 'If given, the approval has to belong to this session.',
  'cli_respond.message': 'Your answer or follow-up.',
  'cli_stop.action': 'What to do with the session. Default `close`.',

  'task.verify': 'The check: a shell command that exits 0 when the work is done. It runs after each round.',
  'task.success_criteria': 'How to tell that it is done, in words. A fresh model judges them.',
  'task.agent':
    '`claude`, `codex`, `gemini`, `opencode`, `copilot`, a configured one, or [`auto`](tasks.md#letting-legate-pick-the-agent). Default: `default_agent` in the config, or the first that is installed.',
  'task.output_schema':
    "A JSON Schema. The child's answer has to fit it, and [comes back as `output`](tasks.md#structured-answers).",
  'task.timeout_seconds': `The working time of one attempt. Default ${LIMITS.taskSeconds}.`,
  'task.verify_timeout_seconds': `The time for one run of the check. Default ${LIMITS.verifySeconds}.`,
  'task.check_first':
    'Run the check before the child starts too, so that [`evidence`](evidence.md) can tell a fix from no harm. Default true.',
  'task.allow_test_changes': 'Accept changes to the check without asking.',
  'task.agent_type':
    '`explore` only reads. `orchestrator` only supervises children of its own. Default `general-purpose`.',
  'task.reviewer': 'Who decides held actions: a model, you, or nobody, so that they are rejected. Default `model`.',
  'task.max_rounds': `How many tries the child gets. Default ${LIMITS.rounds}.`,
  'task.fallback': 'Who takes over at a usage limit, each as `agent` or `agent:model`.',
  'task.commit': "Commit the task's changes.",
  'task.land': 'When it is done, [merge the work into its branch or open a pull request](landing.md).',
  'task.review': 'Stop in `pending_review` with the diff, until you accept or reject it.',
  'task.max_rejections': `The task fails when you have rejected its review this often. Default ${LIMITS.reviewRejections}.`,
  'task.max_retries': `How often to start again after a short-lived fault, such as a crash. Default ${LIMITS.retries}.`,
  'task.machine': 'Run it on this machine of [the cluster](cluster.md), or on `any`. Needs `project`.',
  'task.mode': '`sync` waits for the end, for an hour at most. Default `background`.',
  'task.wait_seconds': 'How long to wait for the end. Default: not at all.',

  'task_status.task_id': 'The task to wait for and read.',
  'task_status.task_ids': 'Several tasks to wait for, in place of `task_id`.',
  'task_status.until': 'With `task_ids`, `any` returns when the first has ended. Default `all`.',
  'task_status.query': 'List only tasks that have all of these words in their prompt or result.',
  'task_status.status': 'List only tasks with this status.',
  'task_status.tag': 'List only tasks with this tag.',
  'task_status.limit': `How many tasks to list, newest first. Default ${LIMITS.listRows}.`,
  'task_status.cursor': "A reply's `cursor`, for the part of a long text or list that it left out.",

  'task_control.action': "What to do. A reply's `actions` lists those that are possible now.",
  'task_control.message': 'The answer for `answer`, what has to change for `reject`, or advice for `retry` and `land`.',
  'task_control.task_ids':
    'Several tasks to `cancel`, `retry` or `discard`, in place of `task_id`. The reply has a line in `results` for each.',
  'task_control.status': 'In place of ids: every task with this status, or one of these, that the action would change.',
  'task_control.tag': 'In place of ids: every task with this tag that the action would change.',
  'task_control.land': 'For the action `land`: merge into the branch, or open a pull request.',

  'task_flow.prompt': "With route `auto`, the goal to split. Otherwise the steps' default prompt.",
  'task_flow.route': 'How the steps run. `auto` has a model choose, and split `prompt`.',
  'task_flow.steps': "Each has `task`'s arguments, or a `route` and `steps` of its own.",
  'task_flow.pick': 'Makes a parallel flow a race: the first verified step is kept, and the rest are cancelled.',
  'task_flow.hints': 'With route `auto`, advice for the model that splits the goal.',
  'task_flow.routing_prompt': "With route `auto`, replaces that model's instructions.",
  'task_flow.dry_run': 'With route `auto`, returns the plan as arguments for `task_flow`, and runs nothing.',

  'task_command.command': 'The shell command.',
  'task_command.env': "Variables to add to the caller's environment.",
  'task_command.tty': 'Give it a terminal for its output too, for a program that prompts only at one.',
  'task_command.timeout_seconds': `End it after this long. Default ${LIMITS.commandSeconds}.`,
  'task_command.wait_seconds':
    'How long to wait for the end, or for the output. Default: not at all, unless you wait for output.',

  'task_pilot.tmux_session': 'The tmux session, or `session:window.pane`.',
  'task_pilot.decision_mode':
    '`rule` types `continue_prompt`. `model` has a model read the pane and choose, and `codex` does so through Codex. Default `rule`.',
  'task_pilot.idle_seconds': `The pane is idle when it has shown nothing new for this long. Default ${LIMITS.pilotIdleSeconds}.`,
  'task_pilot.max_continue': `How many prompts to type at most. Default ${LIMITS.pilotContinues}.`,
  'task_pilot.continue_prompt': 'What `rule` types.',
  'task_pilot.dry_run': 'Log each decision, and type nothing.',
  'task_pilot.goal': 'Tells the deciding model when the work is done.',
  'task_pilot.poll_seconds': `The time between two looks at the pane. Default ${LIMITS.pilotPollSeconds} at most.`,
  'task_pilot.enter_delay_seconds': `The time between typing and Enter. Default ${LIMITS.enterDelaySeconds}.`,
  'task_pilot.history_lines': `How much scrollback the deciding model sees. Default ${LIMITS.historyLines}.`,
  'task_pilot.agent':
    "The agent through which the deciding model is asked. Default: the reviewer's in the config, or the default agent.",
  'task_pilot.model': 'The deciding model.',
  'task_pilot.timeout_seconds': `Stop after this long. Default ${LIMITS.pilotSeconds}.`,

  'pool.action': 'What to do. Default `status`.',
  'pool.name':
    'A worker for `status` and `workers`; a project for `metrics` and `message_broadcast`; a worker, task or session for a message.',
  'pool.role': 'Show only workers whose task has this `agent_type`.',
  'pool.state': 'Show only workers in this state.',
  'pool.size': 'For `scale`: the number of workers.',
  'pool.days': `For \`metrics\`: how far back to look. Default ${LIMITS.metricsDays}.`,
  'pool.tag': 'For `metrics`: count only tasks with this tag.',
  'pool.agent': 'For `metrics`: count only tasks of this agent.',
  'pool.model': 'For `metrics`: count only tasks of this model.',
  'pool.wait_seconds': 'For `drain`: how long to wait until no task is at work. Default: not at all.',
  'pool.key': 'The name of an entry in the shared context.',
  'pool.value': "For `context_set`: the entry's text.",
  'pool.message': 'For `message_send` and `message_broadcast`: the text.',
};
