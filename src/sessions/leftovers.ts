import type { ProcessIdentity } from '../system/process-table.ts';
import type { Child, Spawn } from '../system/spawn.ts';

/** Tells an agent's own processes from those that its commands left running, such as a server. */
export class Leftovers {
  private readonly children: Child[] = [];
  private own: ProcessIdentity[] = [];

  /** `spawn`, with its processes counted here. */
  track(spawn: Spawn): Spawn {
    return (request) => {
      const child = spawn(request);
      this.children.push(child);
      return child;
    };
  }

  /** Call once the agent is up, and before it can run a command. */
  async noteOwnProcesses(): Promise<void> {
    this.own = await this.processes();
  }

  async exist(): Promise<boolean> {
    const isOwn = ({ pid, started }: ProcessIdentity) =>
      this.own.some((own) => own.pid === pid && own.started === started);
    return !(await this.processes()).every(isOwn);
  }

  private async processes(): Promise<ProcessIdentity[]> {
    return (await Promise.all(this.children.map((child) => child.processes()))).flat();
  }
}
