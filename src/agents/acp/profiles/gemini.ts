import { stringify } from 'smol-toml';
import { cannotOrchestrate } from '../errors.ts';
import type { Profile } from '../profile.ts';
import { writeSupportFile } from '../support-file.ts';

// Without a pattern, commands that Gemini takes for safe (ls, cat, echo) run unasked.
const RULES = [
  {
    toolName: ['run_shell_command', 'write_file', 'replace', 'web_fetch'],
    argsPattern: '.',
    decision: 'ask_user',
    priority: 900,
  },
  { toolName: ['invoke_agent', 'enter_plan_mode'], decision: 'deny', priority: 950 },
];

export const geminiProfile: Profile = {
  reportsCost: false,
  howToLogIn: 'Run "gemini" once and sign in, or set GEMINI_API_KEY.',
  usageCovers: 'turn',
  stopsAtRejection: false,
  prepare({ name, env, supportDir, onlyTools }) {
    if (onlyTools) throw cannotOrchestrate(name);
    const policy = writeSupportFile(supportDir, 'policy.toml', stringify({ rule: RULES }));
    return {
      args: ['--acp', '--approval-mode', 'default', '--admin-policy', policy],
      env: { ...env, GEMINI_CLI_TRUST_WORKSPACE: 'false', GEMINI_CLI_NO_RELAUNCH: 'true' },
    };
  },
  normalize: (call) => (call.kind === 'execute' ? { ...call, rawInput: { command: call.title } } : call),
};
