import { type Agent, type AgentLookup, installedAgents } from '../../agents/catalog.ts';
import { type FailureKind, failureOf } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { projectPath } from '../../sessions/caller.ts';
import { trialInvocation, tryStart } from '../../sessions/trial-start.ts';
import { isSameAgent } from '../ability.ts';
import type { Inability } from '../wire.ts';

interface Finding {
  problem?: string;
  until: number;
}

const PROBLEMS: Partial<Record<FailureKind, string>> = {
  not_logged_in: 'is not logged in',
  auth_rejected: 'has a login that was refused',
  out_of_credit: 'is out of credit',
};

/** Which of this machine's agents have no login that works. Finding out starts the agent, so each answer is kept a while. */
export class Logins {
  private readonly found = new Map<string, Finding>();
  private readonly looking = new Map<string, Promise<void>>();

  constructor(private readonly where: AgentLookup) {}

  unable(): Inability[] {
    return [...this.found].flatMap(([agent, { problem }]) => (problem ? { agent, reason: `${agent} ${problem}` } : []));
  }

  /** Looks again at the named agent, or at all, where the last answer is old. */
  async refresh(name?: string): Promise<void> {
    const agents = installedAgents(this.where).filter(
      (agent) => agent.adapter.isGated && (name === undefined || isSameAgent(agent.name, name)),
    );
    await Promise.all(agents.map((agent) => this.refreshOne(agent)));
  }

  /** A bad key or an empty account shows only when a model is called. Without this, every job would fail here in turn. */
  noteFailure(agent: string, kind: FailureKind): void {
    if (kind === 'not_logged_in') this.keep(agent, kind, LIMITS.clusterLoginSeconds);
    else if (PROBLEMS[kind]) this.keep(agent, kind, LIMITS.clusterRefusedSeconds);
  }

  private async refreshOne(agent: Agent): Promise<void> {
    const { name } = agent;
    if ((this.found.get(name)?.until ?? 0) > performance.now()) return;
    const look =
      this.looking.get(name) ??
      this.faultOf(agent).then((kind) => {
        this.keep(name, kind, LIMITS.clusterLoginSeconds);
        this.looking.delete(name);
      });
    this.looking.set(name, look);
    await look;
  }

  /** A project may have a login of its own. Any fault but the login's is left for a job to report. */
  private async faultOf(agent: Agent): Promise<FailureKind | undefined> {
    const { config, env } = this.where;
    let fault: FailureKind | undefined;
    for (const { path } of Object.values(config.projects)) {
      try {
        const signal = AbortSignal.timeout(LIMITS.agentStartSeconds * 1000);
        await tryStart(agent, trialInvocation(agent, this.where, projectPath(path, env), signal));
        return undefined;
      } catch (error) {
        const { kind } = failureOf(error);
        if (PROBLEMS[kind]) fault = kind;
      }
    }
    return fault;
  }

  private keep(agent: string, kind: FailureKind | undefined, seconds: number): void {
    this.found.set(agent, { problem: kind && PROBLEMS[kind], until: performance.now() + seconds * 1000 });
  }
}
