import type { Environment } from '../../core/environment.ts';
import type { Launch, OneShot } from '../agent.ts';
import { INTERNAL_TOOLS } from './actions.ts';
import { subAgentsOf, writeSkills } from './extensions.ts';
import { Instructions } from './instructions.ts';
import { markedAsServer, ownServers } from './mcp-servers.ts';
import { routeCommands } from './sandbox-route.ts';
import { projectAt, projectSettings, userSettings } from './settings.ts';

/** What a Claude Code process is started for. */
export interface Purpose {
  flags: string[];
  /** These outrank the user's settings, and their `env` outranks the environment too. */
  settings: { env: Environment } & Record<string, unknown>;
  /** Added to the `initialize` request, which keeps long text out of the arguments. */
  initialized: object;
  /** Whether the process has to prove its gate before it gets a prompt. */
  isGated: boolean;
  /** A tool that runs without a request. */
  isFree(tool: string): boolean;
  /** The MCP server without which it cannot work. */
  server?: string;
  /** The user's own MCP servers. They may hold keys, so they are sent once the process runs. */
  ownServers?: Record<string, object>;
  instructions?: Instructions;
  maxBudgetUsd?: number;
  /** A folder to remove when the process is gone. */
  scratch?: string;
}

/** A sub-agent's last word, and the model's control of what it has already been allowed to start. */
const FREE_TOOLS = ['SubagentHandback', 'TaskOutput', 'TaskStop'];

// No schedules, workflows or worktrees: those start turns that no message asked for, or work where Legate does not look.
const TOOLS = [
  ...['Bash', 'Monitor', 'Read', 'Edit', 'Write', 'NotebookEdit', 'Glob', 'Grep', 'WebFetch', 'WebSearch'],
  ...['AskUserQuestion', 'SendMessage', ...INTERNAL_TOOLS, ...FREE_TOOLS],
];

/** Skills of its own that need those tools, or that load code into Claude Code's process. */
const DENIED_SKILLS = ['loop', 'workflow-authoring', 'plugin-authoring'].map((name) => `Skill(${name})`);

const ISOLATION = {
  // A PermissionRequest hook would answer before we do.
  disableAllHooks: true,
  disableSkillShellExecution: true,
  crossSessionInbound: 'refuse',
};

// Simple mode drops our hook without a word.
const VARIABLES = { CLAUDE_CODE_SIMPLE: '0' };

const HOOKS = {
  // A second gate beside the "ask" rule, and the only source of a command's folder.
  PreToolUse: [{ hookCallbackIds: ['gate'], onFailure: 'block' }],
  // Each call can carry one piece of a folder's instructions.
  PostToolUse: [{ matcher: 'Read|Edit|Write|NotebookEdit|Bash', hookCallbackIds: ['notes-1', 'notes-2', 'notes-3'] }],
  // It may be held for as long as the session is idle. This is near the most that a timer takes.
  UserPromptSubmit: [{ hookCallbackIds: ['prompt'], timeout: 2_000_000 }],
  WorktreeCreate: [{ hookCallbackIds: ['worktree'] }],
};

export function sessionPurpose(launch: Launch, conversationId: string): Purpose {
  const { cwd, env, resume, maxBudgetUsd, onlyTools, sandbox } = launch;
  const project = projectAt(cwd);
  const { model, effort: ownEffort, deny, excludes } = projectSettings(project);
  const effort = launch.effort ?? ownEffort;
  const instructions = new Instructions(project, env, excludes);
  const notes = instructions.atStart || undefined;
  const servers = ownServers(launch, project);
  const variables = {
    ...VARIABLES,
    ...patience(env),
    ...(sandbox && routeCommands(sandbox)),
    ...(launch.effort && { CLAUDE_CODE_EFFORT_LEVEL: launch.effort }),
    CLAUDE_CODE_EMIT_SESSION_STATE_EVENTS: '1',
    // By default it is busy while a sub-agent works, and not for a server that was left running.
    CLAUDE_CODE_BG_TASKS_REPORT_RUNNING: '',
    CLAUDE_CODE_ENABLE_APPEND_SUBAGENT_PROMPT: '1',
    // Otherwise the calls of a sub-agent's own sub-agents are asked for, but their results are not shown.
    CLAUDE_CODE_FORWARD_SUBAGENT_TEXT: '1',
  };
  const skills = onlyTools ? undefined : writeSkills(project, launch.supportDir);
  return {
    flags: [
      `--${resume ? 'resume' : 'session-id'}=${conversationId}`,
      ...(effort ? [`--effort=${effort}`] : []),
      ...(maxBudgetUsd === undefined ? [] : [`--max-budget-usd=${maxBudgetUsd}`]),
      ...(skills ? [`--plugin-dir=${skills}`] : []),
      ...(onlyTools ? onlyToolsFlags(onlyTools) : [`--tools=${TOOLS.join(',')}`]),
    ],
    settings: {
      ...ISOLATION,
      model,
      env: variables,
      permissions: { ask: ['*'], deny: [...DENIED_SKILLS, ...deny] },
      // One sandbox cannot start within the other.
      sandbox: { autoAllowBashIfSandboxed: false, ...(sandbox && { enabled: false }) },
    },
    initialized: {
      hooks: HOOKS,
      appendSystemPrompt: notes,
      appendSubagentSystemPrompt: notes,
      agents: onlyTools ? undefined : subAgentsOf(project),
    },
    isGated: true,
    isFree: (tool) => (onlyTools ? tool.startsWith(`mcp__${onlyTools.name}__`) : FREE_TOOLS.includes(tool)),
    server: onlyTools?.name,
    ownServers: servers,
    instructions,
    maxBudgetUsd,
    scratch: skills,
  };
}

export function oneShotPurpose({ instructions, schema }: OneShot, env: Environment): Purpose {
  return {
    flags: [
      ...['--tools=', '--safe-mode', '--disable-slash-commands', '--no-session-persistence'],
      `--json-schema=${JSON.stringify(schema)}`,
    ],
    settings: { ...ISOLATION, env: { ...VARIABLES, ...patience(env) } },
    initialized: { systemPrompt: [instructions] },
    isGated: false,
    isFree: (tool) => tool === 'StructuredOutput',
  };
}

/**
 * With no one watching, Claude Code is told to keep trying, and to say how long it would wait: otherwise Opus gives
 * up on an overload in three seconds. `retryFailure` draws the line. A user's own number of retries stands.
 */
function patience(env: Environment): Environment {
  const own = { ...env, ...userSettings(env).env };
  return own.CLAUDE_CODE_MAX_RETRIES || own.CLAUDE_CODE_RETRY_WATCHDOG ? {} : { CLAUDE_CODE_RETRY_WATCHDOG: '1' };
}

function onlyToolsFlags({ name, command: [command, ...args], env }: NonNullable<Launch['onlyTools']>): string[] {
  const mcpServers = { [name]: { command, args, env: markedAsServer(env), alwaysLoad: true } };
  return ['--tools=', '--disable-slash-commands', `--mcp-config=${JSON.stringify({ mcpServers })}`];
}
