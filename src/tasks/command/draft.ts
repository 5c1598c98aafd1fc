import { homedir } from 'node:os';
import type { Environment } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { CommandTask } from '../../core/task.ts';
import type { CommandLine, CommandSpec } from '../../core/terminal.ts';
import { shellQuote } from '../../core/text.ts';
import { denialByRules } from '../../policy/policy.ts';
import { requireRunnable } from '../../sessions/authority.ts';
import { placementFor } from '../../sessions/child-settings.ts';
import type { SessionServices } from '../../sessions/services.ts';
import { baseTask, type Draft, type Drafting } from '../drafts.ts';
import type { CommandArguments } from './arguments.ts';
import { requireScript } from './terminal.ts';

export function draftCommand(input: CommandArguments, drafting: Drafting): Draft<CommandTask> {
  const { caller, services } = drafting;
  const { command, env = {} } = input;
  if (caller.session) services.store.secrets.learnFromChild(env);
  else services.store.secrets.learn(env);
  const placement = placementFor(input, caller, services.config.current());
  const denial = denialOf({ command, env }, placement.cwd, caller.env, services);
  if (denial) throw new LegateError('forbidden', denial);
  const marker = caller.session && Object.keys(env).find((name) => name.startsWith('LEGATE_'));
  if (marker) throw new LegateError('forbidden', `A child cannot set ${marker}. Leave it out of env.`);
  requireRunnable(caller, asScript({ command, env }), placement.cwd, services);
  if (input.tty) requireScript(caller.env);
  const spec: CommandSpec = { kind: 'command', envNames: Object.keys(env), hasTerminal: input.tty };
  const task: CommandTask = {
    ...baseTask({ ...input, ...placement, prompt: command }, drafting),
    kind: 'command',
    spec,
  };
  return { task: { ...task, timeoutSeconds: input.timeout_seconds ?? LIMITS.commandSeconds }, prompt: command };
}

export function denialOf(
  line: CommandLine,
  cwd: string,
  env: Environment,
  { config, home }: Pick<SessionServices, 'home' | 'config'>,
) {
  const context = {
    workspace: cwd,
    home: env.HOME ?? homedir(),
    legateHome: home.root,
    rules: config.lastGood().policy,
  };
  const reason = denialByRules(line.command, context) ?? denialByRules(asScript(line), context);
  return reason && `The command is denied, and did not run. ${reason} The rules are in ${home.config}.`;
}

/** Variables can change what runs, so the policy sees them as part of the command. */
export function asScript({ command, env }: CommandLine): string {
  return [...Object.entries(env).map(([name, value]) => `export ${name}=${shellQuote(value)}`), command].join('\n');
}
