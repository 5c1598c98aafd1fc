import type { AgentConnection, AgentListener, Invocation, SandboxEntry } from '../agents/agent.ts';
import { type Agent, findAgent } from '../agents/catalog.ts';
import { nameVersion } from '../agents/version.ts';
import type { Environment } from '../core/environment.ts';
import { FailureError } from '../core/failure.ts';
import type { Session } from '../core/session.ts';
import { legateCommand } from '../system/installation.ts';
import { environmentIn, worktreeAt } from '../workspace/relocate.ts';
import { folderProblem } from './caller.ts';
import { childEnvironment, markersFor, supportDirOf } from './child-environment.ts';
import { requireGate } from './child-settings.ts';
import { effortFor, mcpServersFor } from './equipment.ts';
import { priceOf, unpricedMessage } from './ledger.ts';
import type { SessionServices } from './services.ts';
import { setUpWorktree } from './worktrees.ts';

interface Start {
  env: Environment;
  listener: AgentListener;
  signal: AbortSignal;
  /** Opens the sandbox of a confined session, once its folder is there. */
  confine(session: Session, env: Environment): Promise<SandboxEntry>;
}

/** Starts the session's agent, or resumes its conversation, always under the same gate. */
export async function launch(
  stored: Session,
  { env, listener, signal, confine }: Start,
  services: SessionServices,
): Promise<AgentConnection> {
  const { home, ledger } = services;
  const config = services.config.lastGood();
  requireFolder(stored.cwd);
  const session = stored.awaitsWorktree ? await moveIntoWorktree(stored, env, signal, services) : stored;
  const agent = findAgent(session.agent, { config, env, home });
  requireGate(agent, session.permissions.mode, config);
  const maxBudgetUsd = ledger.budgetLeft({ sessionId: session.id });
  const child = { sessionId: session.id, depth: session.depth };
  const invocation = invocationOf(agent, { ...child, cwd: session.cwd, model: session.model, env, signal }, services);
  const sandbox = session.permissions.isConfined ? await confine(session, invocation.env) : undefined;
  const starting = agent.adapter.start(
    {
      ...invocation,
      sandbox,
      resume: session.conversationId,
      effort: effortFor(agent, session.effort),
      // An orchestrator only hands its servers on.
      mcpServers: session.isOrchestrator ? undefined : mcpServersFor(agent, session.mcpServers),
      maxBudgetUsd,
      onlyTools: session.isOrchestrator
        ? { name: 'legate', command: legateCommand('mcp', '--sessions-only'), env: markersFor(home, child) }
        : undefined,
    },
    listener,
  );
  const connection = await starting.catch((error) => nameVersion(error, invocation));
  const model = connection.model ?? session.model;
  if (maxBudgetUsd === undefined || agent.adapter.reportsCost || priceOf(config, agent.name, model)) return connection;
  await connection.close();
  throw new FailureError({ kind: 'incompatible', message: unpricedMessage(agent.name, model) });
}

async function moveIntoWorktree(
  { id, cwd }: Session,
  env: Environment,
  signal: AbortSignal,
  services: Pick<SessionServices, 'home' | 'config' | 'store' | 'spawnFor'>,
) {
  const { sessions } = services.store;
  const worktree = await setUpWorktree({ id, cwd, env, signal }, services, (made) =>
    sessions.update(id, { worktree: made }),
  );
  return sessions.update(id, { cwd: worktree.cwd, awaitsWorktree: false });
}

export function invocationOf(
  agent: Agent,
  child: Pick<Invocation, 'cwd' | 'model' | 'env' | 'signal'> & { sessionId?: string; depth: number },
  { home, spawnFor }: Pick<SessionServices, 'home' | 'spawnFor'>,
): Invocation {
  return {
    name: agent.name,
    command: agent.command,
    cwd: child.cwd,
    // Found by the folder, since a task's session and a chain's step have no worktree of their own.
    env: childEnvironment(environmentIn(worktreeAt(child.cwd), child.env), home, child),
    model: child.model ?? agent.model,
    supportDir: supportDirOf(agent.name, home),
    spawn: spawnFor(child.sessionId),
    signal: child.signal,
  };
}

export function requireFolder(cwd: string): void {
  const problem = folderProblem(cwd);
  if (!problem) return;
  throw new FailureError({
    kind: 'workspace',
    message: `The working folder ${cwd} ${problem} any more. Restore it and try again.`,
  });
}
