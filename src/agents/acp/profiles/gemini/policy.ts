import { stringify } from 'smol-toml';
import { BOTH_ARGUMENTS } from './web-fetch.ts';

export const SEARCHES = ['grep_search', 'glob', 'list_directory'];
const ASKED = [
  'run_shell_command',
  'write_file',
  'replace',
  'read_file',
  'web_fetch',
  'google_web_search',
  ...SEARCHES,
];
/** These touch only Gemini's own notes, or load a skill of the user's. */
export const FREE = [
  'write_todos',
  'update_topic',
  'activate_skill',
  'list_background_processes',
  'read_background_output',
  ...['create_task', 'update_task', 'get_task', 'list_tasks', 'add_dependency', 'visualize'].map(
    (verb) => `tracker_${verb}`,
  ),
];

const NO_TOOLS = [
  { toolName: '*', decision: 'deny', priority: 800 },
  // Gemini skips a policy that it cannot use without a word, but its debug log notes a rule about this sub-agent.
  { toolName: 'generalist', decision: 'deny', priority: 800 },
];
export const POLICY_SEEN = "User policy exists for 'generalist'";

export const TOOLLESS_POLICY = stringify({ rule: NO_TOOLS });

/** `excluded` is a repository's `tools.exclude`: names of tools, and `run_shell_command(PREFIX)`. */
export function gatedPolicy(excluded: string[]): string {
  const kept = (tools: string[]) => tools.filter((tool) => !excluded.includes(tool));
  const prefixes = excluded.flatMap((entry) => /^(?:run_shell_command|ShellTool)\((.*\S.*)\)$/.exec(entry)?.[1] ?? []);
  const rules = [
    // Without a pattern, commands that Gemini takes for safe (ls, cat, echo) run unasked.
    { toolName: kept(ASKED), argsPattern: '.', decision: 'ask_user', priority: 900 },
    { toolName: kept(FREE), decision: 'allow', priority: 900 },
  ].filter(({ toolName }) => toolName.length > 0);
  const denies = prefixes.map((commandPrefix) => ({
    toolName: 'run_shell_command',
    commandPrefix,
    decision: 'deny',
    priority: 950,
  }));
  return stringify({ rule: [...NO_TOOLS, ...rules, BOTH_ARGUMENTS, ...denies] });
}
