import { dirname } from 'node:path';
import { FailureError } from '../../core/failure.ts';
import { incompatible, RpcError } from '../failures.ts';
import { AppServer } from './app-server.ts';
import { type CodexHome, gatedHome } from './home.ts';
import { confirmAccount, confirmKey } from './login.ts';
import { Meter } from './meter.ts';
import { Initialized, OpenedThread, Settings, type UserConfig, WarningNotice } from './protocol.ts';
import { ruleFilesIn } from './rules.ts';
import { confirmRoute, selectedEnvironments } from './sandbox-route.ts';
import { ASK_ALWAYS, GATE_KEYS, hasShell, ownServerName, type Purpose, threadSettings } from './thread-settings.ts';

export interface Thread {
  server: AppServer;
  id: string;
  model: string;
  meter: Meter;
  /** The one MCP server whose tools need no request. */
  ownServer?: string;
  /** Sent with each turn. */
  turnSettings: object;
}

/** Starts Codex and opens a conversation in it, with the login and the gate confirmed. */
export async function openThread(purpose: Purpose): Promise<Thread> {
  const { name, command, cwd, signal } = purpose;
  const home = hasShell(purpose) ? gatedHome(purpose) : { env: purpose.env };
  const server = new AppServer(name, purpose.spawn({ command: [...command, 'app-server'], cwd, env: home.env }));
  try {
    return await unlessAborted(signal, server, () => handshake(server, purpose, home));
  } catch (error) {
    await server.close();
    throw new FailureError(server.explain(error));
  }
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
  // Ending a turn's commands is in the experimental part of the protocol.
  const hello = { clientInfo: { name: 'legate', version: '1' }, capabilities: { experimentalApi: true } };
  const { codexHome } = Initialized.parse(await server.call('initialize', hello));
  server.notify('initialized');
  const { config, layers } = Settings.parse(await server.call('config/read', { includeLayers: true }));
  await confirmAccount(server, purpose, home);
  confirmKey(purpose, config, codexHome);

  if (purpose.sandbox) await confirmRoute(server, purpose.name);
  const opened = await startOrResume(server, purpose, config);
  const settingsFolders = layers.flatMap(({ name }) => (name.file ? dirname(name.file) : []));
  confirmGate(purpose, opened, [codexHome, ...settingsFolders]);
  const { model, thread } = opened;
  // Shows that commands can be ended, and lets any warning that trails the thread's start arrive first.
  await server.call('thread/backgroundTerminals/clean', { threadId: thread.id });
  meter.model = model;
  const turnSettings = { outputSchema: purpose.oneShot?.schema, environments: selectedEnvironments(purpose) };
  return { server, id: thread.id, model, meter, ownServer: ownServerName(purpose, config), turnSettings };
}

async function startOrResume(server: AppServer, purpose: Purpose, config: UserConfig): Promise<OpenedThread> {
  const { name, resume } = purpose;
  const settings = threadSettings(purpose, config);
  if (!resume) return OpenedThread.parse(await server.call('thread/start', settings));
  try {
    return OpenedThread.parse(
      await server.call('thread/resume', { ...settings, threadId: resume, excludeTurns: true }),
    );
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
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
