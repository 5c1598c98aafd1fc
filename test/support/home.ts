import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'smol-toml';
import { listProcesses, variableOf } from '../../src/system/process-table.ts';
import type { Rig, RigOptions, Script } from './rigs/script.ts';
import { startStandIn } from './rigs/stand-in.ts';
import { makeScratch, writeFiles } from './scratch.ts';

export type StartRig = (options: RigOptions) => Promise<Rig>;

export interface Setup {
  /** The default agent. The stand-in is fast, and proves nothing about the gate. */
  agent?: StartRig;
  script?: Script;
  oneShots?: Script;
  /** Further agents, each with its own scripts. */
  others?: ({ agent: StartRig } & Pick<RigOptions, 'script' | 'oneShots'>)[];
  /** TOML, added to the settings that name the agents. */
  config?: string;
  /** Committed in the project. With none, the project is not a repository. */
  files?: Record<string, string>;
  env?: Record<string, string>;
  /** The name of LEGATE_HOME inside the scratch folder. */
  homeName?: string;
}

/** Long enough for a real agent on a busy machine. A wait returns as soon as the caller is needed. */
export const WAIT = { wait_seconds: 100 };

const KNOWN_AGENTS = ['claude', 'codex', 'gemini', 'opencode', 'copilot'];

/** A home, a project and scripted agents, for the built package or for the services in this process. */
export async function prepareHome({ agent = startStandIn, script, oneShots, others = [], ...setup }: Setup = {}) {
  const scratch = makeScratch();
  const { cwd } = scratch;
  const home = join(scratch.root, setup.homeName ?? 'legate');
  if (setup.files) scratch.commit(setup.files);
  const rigs = await Promise.all(
    [{ agent, script, oneShots }, ...others].map(({ agent: start, ...scripts }) =>
      start({ home: scratch.home, cwd, ...scripts }),
    ),
  );
  const env = Object.assign({ ...scratch.env, LEGATE_HOME: home }, ...rigs.map((rig) => rig.env), setup.env);
  const configure = (toml = '') =>
    writeFiles(home, { 'config.toml': stringify(merged(settingsFor(rigs, scratch.root), parse(toml))) });
  configure(setup.config);

  return {
    scratch,
    cwd,
    home,
    env,
    rig: rigs[0],
    rigs,
    configure,
    /** Every process that Legate has started for this home: agents, their commands and checks. */
    children: () =>
      listProcesses().filter(({ pid }) => variableOf(pid, 'LEGATE_TREE') && variableOf(pid, 'HOME') === scratch.home),
    exists: (path: string) => existsSync(join(cwd, path)),
    read: (path: string) => readFileSync(join(cwd, path), 'utf8'),
    /** The log of each of a task's executions. */
    logsOf: (id: string) =>
      readdirSync(join(home, 'logs', id))
        .sort()
        .map((name) => readFileSync(join(home, 'logs', id, name), 'utf8')),
    write: (files: Record<string, string>) => writeFiles(cwd, files),
    async close() {
      await Promise.all(rigs.map((rig) => rig.close()));
      scratch.remove();
    },
  };
}

/** The calls that most tests make. */
export function callsOf({ call, refusal }) {
  return {
    call,
    refusal,
    /** Waits until the task needs its caller or ends. */
    wait: (task_id: string) => call('task_status', { task_id, ...WAIT }),
    /** Starts a task and waits until it needs its caller or ends. */
    runTask: (args: object) => call('task', { prompt: 'Do the work.', mode: 'sync', ...WAIT, ...args }),
  };
}

/** An agent with no rig points at nothing, so that a CLI which the machine has is never found. */
function settingsFor(rigs: Rig[], root: string) {
  const agents = Object.fromEntries(
    KNOWN_AGENTS.map((name) => [name, { command: [join(root, 'not-installed', name)] }]),
  );
  for (const { agent, program, command = [program] } of rigs) {
    agents[agent] = { command, ...(!KNOWN_AGENTS.includes(agent) && { protocol: 'claude' }) };
  }
  return { default_agent: rigs[0].agent, agents, limits: { retry_backoff_seconds: 0.05 } };
}

function merged(base, added) {
  const isTable = (value) => typeof value === 'object' && !Array.isArray(value);
  if (!isTable(base) || !isTable(added)) return added;
  return {
    ...base,
    ...Object.fromEntries(Object.entries(added).map(([key, value]) => [key, merged(base[key], value)])),
  };
}
