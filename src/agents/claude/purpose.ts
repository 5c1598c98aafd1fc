import type { Launch, OneShot } from '../agent.ts';
import { repositoryNotes } from '../repository-notes.ts';

/** What a Claude Code process is started for. */
export interface Purpose {
  flags: string[];
  /** Added to the `initialize` request, which keeps long text out of the arguments. */
  initialized: object;
  /** Whether the process has to prove its gate before it gets a prompt. */
  isGated: boolean;
  /** A tool that runs without a request. */
  isFree(tool: string): boolean;
  /** The MCP server without which it cannot work. */
  server?: string;
}

// No sub-agents, skills or schedules: those start work and turns that no message asked for.
const TOOLS = 'Bash,Read,Edit,Write,Glob,Grep,WebFetch,AskUserQuestion';

const VARIABLES = {
  CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1',
  // Simple mode drops our hook without a word.
  CLAUDE_CODE_SIMPLE: '0',
};

const ISOLATION = {
  // A PermissionRequest hook would answer before we do.
  disableAllHooks: true,
  disableSkillShellExecution: true,
  crossSessionInbound: 'refuse',
  // Set here, these outrank both the environment and the `env` of the user's settings.
  env: VARIABLES,
};

const GATE = { ...ISOLATION, permissions: { ask: ['*'] }, sandbox: { autoAllowBashIfSandboxed: false } };

const PROTOCOL_FLAGS = [
  ...['-p', '--input-format', 'stream-json', '--output-format', 'stream-json', '--verbose'],
  ...['--permission-prompt-tool', 'stdio', '--permission-mode', 'default'],
  // A repository's hooks and MCP servers would run at start-up. The user's settings may hold the login.
  ...['--setting-sources=user', '--strict-mcp-config', '--disable-slash-commands'],
];

export function sessionPurpose(launch: Launch, conversationId: string): Purpose {
  const { cwd, resume, maxBudgetUsd, onlyTools } = launch;
  const flags = [
    ...commonFlags(GATE, launch.model),
    `--${resume ? 'resume' : 'session-id'}=${conversationId}`,
    ...(maxBudgetUsd === undefined ? [] : [`--max-budget-usd=${maxBudgetUsd}`]),
    ...(onlyTools ? ['--tools=', `--mcp-config=${mcpConfig(onlyTools)}`] : [`--tools=${TOOLS}`]),
  ];
  return {
    flags,
    initialized: {
      // The hook is a second gate beside the "ask" rule, and the only source of a command's folder.
      hooks: { PreToolUse: [{ hookCallbackIds: ['gate'], onFailure: 'block' }] },
      appendSystemPrompt: notesFor(cwd) || undefined,
    },
    isGated: true,
    isFree: (tool) => onlyTools !== undefined && tool.startsWith(`mcp__${onlyTools.name}__`),
    server: onlyTools?.name,
  };
}

export function oneShotPurpose({ instructions, schema }: OneShot, model: string | undefined): Purpose {
  const flags = ['--tools=', '--safe-mode', '--no-session-persistence', `--json-schema=${JSON.stringify(schema)}`];
  return {
    flags: [...commonFlags(ISOLATION, model), ...flags],
    initialized: { systemPrompt: [instructions] },
    isGated: false,
    isFree: (tool) => tool === 'StructuredOutput',
  };
}

function commonFlags(settings: object, model: string | undefined): string[] {
  return [...PROTOCOL_FLAGS, `--settings=${JSON.stringify(settings)}`, ...(model ? [`--model=${model}`] : [])];
}

function mcpConfig({ name, command: [command, ...args], env }: NonNullable<Launch['onlyTools']>): string {
  return JSON.stringify({ mcpServers: { [name]: { command, args, env, alwaysLoad: true } } });
}

/** Without the repository's settings, Claude Code does not load its instruction files either. */
function notesFor(cwd: string): string {
  const main = repositoryNotes(cwd, ['CLAUDE.md', '.claude/CLAUDE.md', 'AGENTS.md']);
  const imported = /(^|\s)@(\.\/)?AGENTS\.md/.test(main) ? repositoryNotes(cwd, ['AGENTS.md']) : '';
  return [main, imported, repositoryNotes(cwd, ['CLAUDE.local.md'])].filter(Boolean).join('\n\n');
}
