import { FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine } from '../../core/text.ts';
import type { AgentListener } from '../agent.ts';
import { incompatible, RpcError } from '../failures.ts';
import { chooseEffort, chooseModel } from './choices.ts';
import { Conversation } from './conversation.ts';
import { AUTH_REQUIRED, explain } from './errors.ts';
import type { Profile, Purpose } from './profile.ts';
import { Initialized, OpenedSession } from './protocol.ts';
import { AcpRpc } from './rpc.ts';

/** Starts the agent and opens or resumes a session on it, with the gate confirmed. Calls no model. */
export async function openSession(profile: Profile, purpose: Purpose, listener: AgentListener): Promise<Conversation> {
  const { name, command, cwd, spawn, signal } = purpose;
  // Loaded on first use: its schemas would slow down every start of the daemon.
  const acp = await import('@agentclientprotocol/sdk');
  signal.throwIfAborted();
  const setup = profile.prepare(purpose);
  const child = spawn({ command: [...command, ...setup.args], cwd, env: setup.env });
  const rpc = new AcpRpc(acp, name, child, (line) => setup.readStderr?.(line));

  let isLate = false;
  const stop = () => void child.end();
  const timer = setTimeout(() => {
    isLate = true;
    stop();
  }, LIMITS.agentStartSeconds * 1000);
  signal.addEventListener('abort', stop);
  try {
    const session = await open(rpc, purpose, acp.PROTOCOL_VERSION);
    await setup.confirm(session, rpc);
    const model = await chooseModel(rpc, session, purpose, setup);
    await chooseEffort(rpc, session, purpose, setup);
    signal.throwIfAborted();
    return new Conversation({ id: session.sessionId, model, rpc, profile, purpose, setup }, listener);
  } catch (error) {
    await rpc.close();
    signal.throwIfAborted();
    const message = `${name} did not answer within ${LIMITS.agentStartSeconds} s of its start. Check that its command speaks ACP, or run "legate doctor".`;
    throw new FailureError(isLate ? { kind: 'crashed', message } : explain(name, profile, error));
  } finally {
    setup.tidy?.();
    clearTimeout(timer);
    signal.removeEventListener('abort', stop);
  }
}

async function open(rpc: AcpRpc, purpose: Purpose, protocolVersion: number): Promise<OpenedSession> {
  const { name, cwd, resume } = purpose;
  const agent = Initialized.parse(await rpc.call('initialize', { protocolVersion, clientCapabilities: {} }));
  if (agent.protocolVersion !== protocolVersion) {
    throw new FailureError(incompatible(name, `it speaks ACP ${agent.protocolVersion}, not ${protocolVersion}.`));
  }
  const where = { cwd, mcpServers: [] };
  if (!resume) return OpenedSession.parse(await rpc.call('session/new', where));
  if (!agent.agentCapabilities?.loadSession) throw resumeFailed(name, 'it keeps no conversations');
  try {
    // The history is replayed before the result comes, while there is no handler to receive it.
    const loaded = await rpc.call('session/load', { ...where, sessionId: resume });
    return OpenedSession.parse(Object.assign({}, loaded, { sessionId: resume }));
  } catch (error) {
    throw error instanceof RpcError && error.code !== AUTH_REQUIRED ? resumeFailed(name, error.message) : error;
  }
}

function resumeFailed(name: string, cause: string): FailureError {
  const message = `${name} could not resume the conversation (${oneLine(cause, 300)}). Start a new session.`;
  return new FailureError({ kind: 'resume_failed', message });
}
