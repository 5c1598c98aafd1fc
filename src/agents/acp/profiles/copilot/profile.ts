import { join } from 'node:path';
import { z } from 'zod';
import { without } from '../../../../core/environment.ts';
import { LIMITS } from '../../../../core/limits.ts';
import { modelFailure } from '../../../failures.ts';
import { foldersUpFrom } from '../../../repository-notes.ts';
import { failureInWords, gateUnconfirmed } from '../../errors.ts';
import { runningMeter } from '../../meter.ts';
import type { Profile, Purpose, SideReport } from '../../profile.ts';
import { optionOf, RawInput } from '../../protocol.ts';
import { namesIn } from '../../support-file.ts';
import { privateHome } from './home.ts';
import { confine, sandboxRoute, unwrapped } from './shell.ts';

const SHELL_TOOLS = ['bash', 'powershell'].flatMap((shell) => [
  shell,
  `read_${shell}`,
  `list_${shell}`,
  `stop_${shell}`,
]);
const TOOLS = [...SHELL_TOOLS, 'view', 'create', 'edit', 'apply_patch', 'grep', 'rg', 'glob'];
const LOOSENING_VARIABLE = /^COPILOT_(ALLOW_ALL|ASSISTED_APPROVAL)$/;
const LOOSENING_FLAG = /^--(yolo|allow-|autopilot|assisted-approval|plugin-dir|add-dir|trust-folder)/;
const FLAGS = [
  '--acp',
  '--no-auto-update',
  '--no-remote',
  '--no-ask-user',
  '--disable-builtin-mcps',
  '--disallow-temp-dir',
];
const Exited = z.object({ contents: z.tuple([z.object({ type: z.literal('shell_exit') })], z.unknown()) });

/** Copilot CLI, in a private home and with a fixed list of tools. */
export const copilotProfile: Profile = {
  reportsCost: false,
  howToLogIn: 'Run "copilot login", or set COPILOT_GITHUB_TOKEN.',
  sandboxRoute,
  prepare(purpose) {
    const { name, env, supportDir } = purpose;
    refuseGateBypasses(purpose);
    const model = purpose.model ?? env.COPILOT_MODEL;
    const confined = purpose.sandbox && confine(purpose.sandbox, env);
    return {
      args: [...FLAGS, '--secret-env-vars=COPILOT_GITHUB_TOKEN', ...toolFlags(purpose), ...(confined?.args ?? [])],
      env: {
        ...without(env, (variable) => LOOSENING_VARIABLE.test(variable)),
        ...privateHome(env, supportDir),
        ...confined?.env,
        ...(model && { COPILOT_MODEL: model }),
      },
      model,
      meter: runningMeter(),
      confirm(session) {
        if (optionOf(session, 'allow_all') === 'off') return;
        throw gateUnconfirmed(
          name,
          `it does not confirm that "allow all" is off. Install the version that "legate doctor" names.`,
        );
      },
      readChunk: noticeReader(name),
    };
  },
  normalize(call, { cwd, sandbox }) {
    const { command: line, url, diff } = RawInput.parse(call.rawInput);
    const command = (sandbox && typeof line === 'string' ? unwrapped(line, sandbox) : undefined) ?? line;
    // Listing and stopping its own background commands.
    if (call.kind === 'execute' && command === undefined) return { ...call, kind: 'think' };
    if (call.kind === 'read' && !call.locations) return { ...call, rawInput: { path: cwd } };
    return call.kind === 'other' ? call : { ...call, rawInput: { command, url, diff } };
  },
  objection({ kind, rawInput }, { sandbox }) {
    const { command } = RawInput.parse(rawInput);
    if (!sandbox || kind !== 'execute' || command === undefined) return undefined;
    if (typeof command === 'string' && unwrapped(command, sandbox) !== undefined) return undefined;
    return "Copilot CLI did not run the hook that sends commands to the sandbox. Try once more; if that fails too, stop and say that Copilot's hooks are switched off.";
  },
  hasRun: ({ rawOutput }) => Exited.safeParse(rawOutput).success,
};

function refuseGateBypasses({ name, cwd, command }: Purpose): void {
  const flag = command.find((word) => LOOSENING_FLAG.test(word));
  if (flag) throw gateUnconfirmed(name, `${flag} lets actions run unasked. Take it out of agents.${name}.command.`);
  const hooks = foldersUpFrom(cwd)
    .map((folder) => join(folder, '.github', 'hooks'))
    .find((folder) => namesIn(folder).some((file) => !/\.md$|^\.git/i.test(file)));
  if (!hooks) return;
  throw gateUnconfirmed(
    name,
    `the hooks in ${hooks} run unasked, can allow any action, and cannot be switched off. Choose another agent for this repository.`,
  );
}

function toolFlags({ isOneShot, onlyTools }: Purpose): string[] {
  if (!onlyTools) return [`--available-tools=${isOneShot ? 'none' : TOOLS.join(',')}`];
  const [command, ...args] = onlyTools.command;
  const server = {
    type: 'local',
    command,
    args,
    env: onlyTools.env,
    tools: ['*'],
    timeout: LIMITS.maxWaitSeconds * 1000,
  };
  return [
    `--additional-mcp-config=${JSON.stringify({ mcpServers: { [onlyTools.name]: server } })}`,
    `--available-tools=${onlyTools.name}`,
    `--allow-tool=${onlyTools.name}`,
  ];
}

/** Copilot sends each notice, and even a failed model request, as one chunk of the model's message. */
function noticeReader(name: string): (text: string) => SideReport | undefined {
  let retries = 0;
  return (text) => {
    const [, level, notice = ''] = /^(Info|Warning|Error): (.+)/s.exec(text) ?? [];
    retries = level && notice.endsWith('Retrying...') ? retries + 1 : 0;
    if (level === 'Error') return { trouble: failureInWords(name, notice) };
    if (retries >= LIMITS.modelRetries) return { failure: modelFailure(name, undefined, notice) };
    return level ? {} : undefined;
  };
}
