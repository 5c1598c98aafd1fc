import type { SandboxRoute } from '../agents/agent.ts';
import { realPathOf } from '../config/home.ts';
import type { Failure } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import { oneLine } from '../core/text.ts';

interface Pass {
  command: string;
  cwd: string;
  leavesSandbox: boolean;
  hasEntered: boolean;
  /** Something has come through the entry program since, which the route took for no allowed command. */
  mayHaveEntered: boolean;
}

/** One session's allowed commands, from their approval until each is known to have come through the entry program. */
export class Passes {
  private passes: Pass[] = [];

  constructor(private readonly route: SandboxRoute) {}

  grant({ command, cwd }: { command: string; cwd: string }, leavesSandbox: boolean): void {
    this.passes = [
      ...this.passes.slice(-LIMITS.sandboxPasses),
      { command, cwd: realPathOf(cwd), leavesSandbox, hasEntered: false, mayHaveEntered: false },
    ];
  }

  /** The command that these arguments may run outside, if there is one. Each pass serves once. */
  enter(argv: string[], cwd: string): string | undefined {
    const waiting = this.passes.filter(({ hasEntered }) => !hasEntered);
    const alike = waiting.filter(({ command }) => this.route.runs(argv, command));
    // The same words may be allowed outside in one folder, and inside in another. Not every agent says which folder.
    const pass = alike.find((each) => each.cwd === realPathOf(cwd)) ?? alike[0];
    if (pass) pass.hasEntered = true;
    else for (const each of waiting) each.mayHaveEntered = true;
    return pass?.leavesSandbox ? pass.command : undefined;
  }

  /** False if this command has run and nothing came through the entry program for it. An agent may reword one. */
  confirm(command: string): boolean {
    const own = this.passes.filter((pass) => pass.command === command);
    const pass = own.find(({ hasEntered }) => hasEntered) ?? own.find(({ mayHaveEntered }) => mayHaveEntered);
    this.passes = this.passes.filter((each) => each !== pass);
    return pass !== undefined;
  }

  /** A way out that was not taken in its turn lapses. */
  lapse(): void {
    for (const pass of this.passes) if (!pass.hasEntered) pass.leavesSandbox = false;
  }
}

export function skippedSandbox(agent: string, command: string): Failure {
  return {
    kind: 'sandbox_skipped',
    message: `SANDBOX SKIPPED: ${agent} ran a command outside the sandbox, so it was stopped: ${oneLine(command, 200)}. Look at what that did. Run "legate doctor" to see whether its version is a tested one, or use another agent.`,
  };
}
