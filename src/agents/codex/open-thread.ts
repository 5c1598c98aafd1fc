import { dirname } from 'node:path';
import { FailureError } from '../../core/failure.ts';
import { readOrEmpty } from '../../workspace/repository.ts';
import type { Invocation } from '../agent.ts';
import { incompatible, RpcError } from '../failures.ts';
import { readNote, repositoryRoot } from '../repository-notes.ts';
import { AppServer } from './app-server.ts';
import { type CodexHome, gatedHome, ownHome } from './home.ts';
import { confirmAccount, confirmKey, keyInPlaceOfLogin } from './login.ts';
import { ownServerName } from './mcp-servers.ts';
import { Meter } from './meter.ts';
import { NO_PROJECT, type Project, readProject } from './project.ts';
import { Capabilities, Initialized, OpenedThread, Settings, type UserConfig, WarningNotice } from './protocol.ts';
import { type Forbidden, forbiddenIn, ruleFilesIn, rulePathsIn } from './rules.ts';
import { confirmRoute, selectedEnvironments } from './sandbox-route.ts';
import { ASK_ALWAYS, GATE_KEYS, hasShell, type Purpose, type Surroundings, threadSettings } from './thread-settings.ts';

const LOGIN_IN_MEMORY = ['-c', 'cli_auth_credentials_store="ephemeral"'];
const SERVER_FAILED = /required MCP server/;

export interface Thread {
  server: AppServer;
  id: string;
  model: string;
  meter: Meter;
  /** The one MCP server whose tools need no request. */
  ownServer?: string;
  /** Sent with each turn. */
  turnSettings: object;
  /** The rules in files that Codex is not given. */
  forbidden: Forbidden[];
  searchMode?: string;
}

/** Starts Codex and opens a conversation in it, with the login and the gate confirmed. */
export async function openThread(purpose: Purpose): Promise<Thread> {
  const home = hasShell(purpose) ? gatedHome(purpose) : { env: purpose.env };
  return startServer({ ...purpose, env: home.env }, (server) => handshake(server, purpose, home));
}

/** If `begin` fails, the server is closed. Otherwise that is left to the caller. */
export async function startServer<Result>(
  invocation: Invocation,
  begin: (server: AppServer) => Promise<Result>,
): Promise<Result> {
  const { name, command, cwd, env, signal, spawn } = invocation;
  const flags = keyInPlaceOfLogin(invocation) ? LOGIN_IN_MEMORY : [];
  const server = new AppServer(name, spawn({ command: [...command, 'app-server', ...flags], cwd, env }));
  try {
    return await unlessAborted(signal, server, () => begin(server));
  } catch (error) {
    await server.close();
    throw new FailureError(server.explain(error));
  }
}

/** Gives Codex's home and the user's settings, without the repository's. */
export async function greet(server: AppServer, invocation: Invocation) {
  // Ending a turn's commands is in the experimental part of the protocol.
  const hello = { clientInfo: { name: 'legate', version: '1' }, capabilities: { experimentalApi: true } };
  const { codexHome } = Initialized.parse(await server.call('initialize', hello));
  server.notify('initialized');
  const settings = Settings.parse(await server.call('config/read', { includeLayers: true }));
  const apiKey = keyInPlaceOfLogin(invocation);
  if (apiKey && settings.config.cli_auth_credentials_store === 'ephemeral') {
    // Where keys are not accepted, the check of the account says so.
    await server.call('account/login/start', { type: 'apiKey', apiKey }).catch(() => {});
  }
  return { codexHome, ...settings };
}

async function handshake(server: AppServer, purpose: Purpose, home: CodexHome): Promise<Thread> {
  const meter = new Meter();
  server.handler = {
    notice(method, params) {
      if (method === 'configWarning') refuseIgnoredKeys(purpose, params);
      if (method === 'thread/tokenUsage/updated') meter.read(params, () => false);
    },
    request: () => false,
    failed() {},
  };
  const { codexHome, config, layers } = await greet(server, purpose);
  await confirmAccount(server, purpose, home);
  confirmKey(purpose, config, codexHome);

  if (purpose.sandbox) await confirmRoute(server, purpose.name);
  const project = purpose.oneShot ? NO_PROJECT : await readProject(server, purpose.cwd);
  const searchMode = hasShell(purpose) ? await searchModeOf(server, config, project) : undefined;
  const opened = await startOrResume(server, purpose, { user: config, project, searchMode });
  const settingsFolders = layers.flatMap(({ name }) => (name.file ? dirname(name.file) : []));
  confirmGate(purpose, opened, [codexHome, ...settingsFolders]);
  const { model, thread } = opened;
  // Shows that commands can be ended, and lets any warning that trails the thread's start arrive first.
  await server.call('thread/backgroundTerminals/clean', { threadId: thread.id });
  meter.model = model;
  return {
    ...{ server, model, meter, searchMode },
    id: thread.id,
    ownServer: ownServerName(purpose, config),
    turnSettings: { outputSchema: purpose.oneShot?.schema, environments: selectedEnvironments(purpose) },
    forbidden: hasShell(purpose) ? rulesLeftOut(purpose, project) : [],
  };
}

/** A repository can switch the search off, but not widen it. */
async function searchModeOf(server: AppServer, user: UserConfig, { settings }: Project): Promise<string | undefined> {
  if (user.web_search === 'disabled' || settings.web_search === 'disabled') return undefined;
  const { webSearch } = Capabilities.parse(await server.call('modelProvider/capabilities/read', {}));
  return webSearch ? (user.web_search ?? 'cached') : undefined;
}

/** The repository's rule files, and those of the user that also allow. */
function rulesLeftOut(purpose: Purpose, { folders }: Project): Forbidden[] {
  const root = repositoryRoot(purpose.cwd);
  const users = ruleFilesIn(ownHome(purpose)).allowing.map(readOrEmpty);
  const repositorys = folders.flatMap(rulePathsIn).map((path) => readNote(root, path)?.text ?? '');
  return [...users, ...repositorys].flatMap(forbiddenIn);
}

async function startOrResume(server: AppServer, purpose: Purpose, surroundings: Surroundings): Promise<OpenedThread> {
  const { name, resume } = purpose;
  const settings = threadSettings(purpose, surroundings);
  try {
    const opening = resume
      ? server.call('thread/resume', { ...settings, threadId: resume, excludeTurns: true })
      : server.call('thread/start', settings);
    return OpenedThread.parse(await opening);
  } catch (error) {
    if (error instanceof RpcError && purpose.mcpServers?.length && SERVER_FAILED.test(error.message)) {
      throw new FailureError({
        kind: 'not_installed',
        message: `${name} could not start an MCP server (${error.message}). Fix it in Codex's config.toml, or leave it out of mcp_servers.`,
      });
    }
    if (!(error instanceof RpcError) || !resume) throw error;
    throw new FailureError({
      kind: 'resume_failed',
      message: `${name} could not resume the conversation (${error.message}). Start a new session.`,
    });
  }
}

/** Rules are looked for once Codex has loaded them, in the folders that it says it uses. */
function confirmGate(purpose: Purpose, opened: OpenedThread, settingsFolders: string[]): void {
  const { approvalPolicy, approvalsReviewer, sandbox } = opened;
  const chosen = JSON.stringify({ approvalPolicy, approvalsReviewer, sandbox: sandbox.type });
  const needed = JSON.stringify({ ...ASK_ALWAYS, sandbox: hasShell(purpose) ? 'dangerFullAccess' : 'readOnly' });
  if (chosen !== needed) {
    throw new FailureError({
      kind: 'gate_unconfirmed',
      message: `${purpose.name} chose ${chosen}, but Legate can hold each command, and have it run only once, only with ${needed}. Allow that in its managed requirements, or use another agent.`,
    });
  }
  const rules = hasShell(purpose) ? [...new Set(settingsFolders)].flatMap((at) => ruleFilesIn(at).allowing) : [];
  if (rules.length === 0) return;
  throw new FailureError({
    kind: 'gate_unconfirmed',
    message: `${purpose.name} would run commands unasked because of ${rules.join(', ')}, which Legate cannot leave out. Remove the allow rules there, or use another agent.`,
  });
}

/** Codex only warns about a setting that it does not know. */
function refuseIgnoredKeys({ name }: Purpose, params: unknown): void {
  const lines = WarningNotice.parse(params).summary.split('\n');
  const ours = lines.filter((line) => line.includes('session-flags'));
  const ignored = GATE_KEYS.filter((key) => ours.some((line) => line.includes(`\`${key}\``)));
  if (ignored.length > 0) throw new FailureError(incompatible(name, `it ignores ${ignored.join(', ')}.`));
}

export async function unlessAborted<Result>(signal: AbortSignal, server: AppServer, work: () => Promise<Result>) {
  const abort = () => server.fail({ kind: 'interrupted', message: 'Stopped' });
  signal.addEventListener('abort', abort);
  if (signal.aborted) abort();
  try {
    return await work();
  } finally {
    signal.removeEventListener('abort', abort);
  }
}
