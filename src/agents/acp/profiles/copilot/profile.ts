import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { without } from '../../../../core/environment.ts';
import { LIMITS } from '../../../../core/limits.ts';
import { namesIn } from '../../../../system/folders.ts';
import { foldersUpFrom } from '../../../repository-notes.ts';
import { writeWhole } from '../../../support-file.ts';
import { mcpCall } from '../../actions.ts';
import { failureInWords, gateUnconfirmed } from '../../errors.ts';
import { runningMeter } from '../../meter.ts';
import type { Profile, Purpose, SideReport } from '../../profile.ts';
import { optionOf, RawInput } from '../../protocol.ts';
import { ownHome, payer, privateHome, settingsFor } from './home.ts';
import { skillFlags } from './hooks.ts';
import { heldServers } from './mcp-servers.ts';
import { hasAgentWithServers, privateFileInNotes, projectSettings } from './project.ts';
import { confine, sandboxRoute, unwrapped } from './shell.ts';

const SHELL_TOOLS = ['bash', 'powershell'].flatMap((shell) => [
  shell,
  `read_${shell}`,
  `list_${shell}`,
  `stop_${shell}`,
]);
const TOOLS = [...SHELL_TOOLS, 'view', 'create', 'edit', 'apply_patch', 'grep', 'rg', 'glob', 'skill', 'sql'];
const SUB_AGENT_TOOLS = ['task', 'read_agent', 'write_agent', 'list_agents'];
const INTERNAL_TITLE = /^Using skill: |^(read_agent|write_agent|list_agents)$/;
const LOOSENING_VARIABLE = /^COPILOT_(ALLOW_ALL|ASSISTED_APPROVAL)$/;
const LOOSENING_FLAG = /^--(yolo|allow-|autopilot|assisted-approval|plugin-dir|add-dir|trust-folder)/;
const FLAGS = [
  '--acp',
  '--no-auto-update',
  '--no-remote',
  '--no-ask-user',
  '--disable-builtin-mcps',
  '--disallow-temp-dir',
  '--secret-env-vars=COPILOT_GITHUB_TOKEN',
];
const Exited = z.object({ contents: z.tuple([z.object({ type: z.literal('shell_exit') })], z.unknown()) });

/** Copilot CLI, in a private home and with a fixed list of tools. */
export const copilotProfile: Profile = {
  reportsCost: false,
  howToLogIn: 'Run "copilot login", or set COPILOT_GITHUB_TOKEN.',
  sandboxRoute,
  efforts: ['none', 'minimal', 'low', 'medium', 'high', 'xhigh', 'max'],
  gatesMcpServers: true,
  mixesInSubAgents: true,
  payer,
  prepare(purpose) {
    const { name, cwd, env, supportDir, effort, sandbox } = purpose;
    refuseGateBypasses(purpose);
    const settings = settingsFor(env, projectSettings(cwd));
    const model = purpose.model ?? env.COPILOT_MODEL ?? settings.model;
    const confined = sandbox && confine(sandbox, env);
    // A server's entry may hold a key, which must not show among the arguments.
    const servers = purpose.mcpServers?.length ? join(supportDir, `${randomUUID()}.json`) : undefined;
    if (servers) writeWhole(servers, JSON.stringify(heldServers(purpose, settings.disabledMcpServers)));
    return {
      args: [
        ...FLAGS,
        ...toolFlags(purpose),
        ...(effort ? [`--reasoning-effort=${effort}`] : []),
        ...(servers ? [`--additional-mcp-config=@${servers}`] : []),
        ...skillFlags(supportDir, settings.disabledSkills),
        ...(confined?.args ?? []),
      ],
      env: {
        ...without(env, (variable) => LOOSENING_VARIABLE.test(variable)),
        ...privateHome(env, supportDir, settings),
        ...confined?.env,
        ...(model && { COPILOT_MODEL: model }),
      },
      model,
      hasEffort: true,
      meter: runningMeter(),
      tidy: () => servers && rmSync(servers, { force: true }),
      confirm(session) {
        if (optionOf(session, 'allow_all') === 'off') return;
        throw gateUnconfirmed(
          name,
          `it does not confirm that "allow all" is off. Install the version that "legate doctor" names.`,
        );
      },
      readChunk: (text, kind) => (kind === 'message' ? readNotice(name, text) : undefined),
    };
  },
  normalize(call, { cwd, sandbox, mcpServers = [] }) {
    const { command: line, url, diff, description } = RawInput.parse(call.rawInput);
    // The first title of any call with a `description` is that text, which the model chooses.
    const isDescribed = call.firstTitle === description;
    const isAsked = call.askedTitle !== undefined;
    const mcp = isAsked
      ? call.kind === 'other' && mcpCall(call, mcpServers, (server) => `mcp__${server}__`, call.askedTitle)
      : !isDescribed && mcpCall(call, mcpServers, (server) => `${server}-`);
    if (mcp) return mcp;
    const isInternal = isDescribed
      ? call.kind === 'other'
      : line === undefined && INTERNAL_TITLE.test(call.firstTitle ?? '');
    if (isInternal && !isAsked) return { ...call, kind: 'think' };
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
  const file = privateFileInNotes(cwd);
  if (file) {
    throw gateUnconfirmed(
      name,
      `it would send ${file} to its model as instructions, and that is a credential or a link out of the repository. Remove the link or the @import, or choose another agent.`,
    );
  }
  const hooks = foldersUpFrom(cwd)
    .map((folder) => join(folder, '.github', 'hooks'))
    .find((folder) => namesIn(folder).some((file) => !/\.md$|^\.git/i.test(file)));
  if (!hooks) return;
  throw gateUnconfirmed(
    name,
    `the hooks in ${hooks} run unasked, can allow any action, and cannot be switched off. Choose another agent for this repository.`,
  );
}

function toolFlags({ cwd, env, isOneShot, onlyTools, mcpServers = [] }: Purpose): string[] {
  if (isOneShot) return ['--available-tools=none'];
  if (!onlyTools) {
    const tools = [...TOOLS, ...(hasAgentWithServers(cwd, ownHome(env)) ? [] : SUB_AGENT_TOOLS), ...mcpServers];
    return [`--available-tools=${tools.join(',')}`];
  }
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
function readNotice(name: string, text: string): SideReport | undefined {
  const [, level, notice = ''] = /^(Info|Warning|Error): (.+)/s.exec(text) ?? [];
  if (level === 'Error') return { trouble: failureInWords(name, notice) };
  if (/retrying\.\.\.$/i.test(notice)) return { retrying: notice };
  return level ? {} : undefined;
}
