import { rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import type { SandboxEntry } from '../agents/agent.ts';
import { findAgent } from '../agents/catalog.ts';
import { realPathOf } from '../config/home.ts';
import type { Action } from '../core/action.ts';
import type { Environment } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import type { Session } from '../core/session.ts';
import { oneLine } from '../core/text.ts';
import { removeTmpFolder } from '../sandbox/folders.ts';
import type { Sandbox } from '../sandbox/sandbox.ts';
import { type Explanation, noticeOf } from '../sandbox/walls.ts';
import { namesIn } from '../system/folders.ts';
import { supportDirOf } from './child-environment.ts';
import { openSandbox, requireRoute } from './confinement.ts';
import { Passes } from './passes.ts';
import type { SessionServices } from './services.ts';

/** A session's sandbox, open until the last of those who hold it lets go. */
export interface HeldSandbox {
  entry: SandboxEntry;
  passes: Passes;
  /** Told of each action that the gate has allowed, before it runs. */
  allow(action: Action, leavesSandbox: boolean): void;
  /** For a new process of the agent, which writes its own. */
  clearShims(): void;
  release(): Promise<void>;
}

interface Open {
  sandbox: Promise<Sandbox>;
  passes: Passes;
  editedPaths: Set<string>;
  holders: number;
}

const WAY_OUT =
  'Only the user can change a setting. To ask for one run outside the sandbox, use: legate outside COMMAND';

/** The sandboxes of confined sessions. A session's agent and the command tasks that it starts share one. */
export class Sandboxes {
  /** Set by the daemon, which serves `legate` commands from inside as that session's child. */
  onClient?: (socket: Socket, sessionId: string) => void;
  private readonly open = new Map<string, Open>();

  constructor(private readonly services: Pick<SessionServices, 'home' | 'config' | 'store' | 'spawnFor'>) {
    const { store } = services;
    store.events.subscribe(({ type, sessionId }) => {
      if (type === 'session_state' && sessionId && !this.open.has(sessionId)) void this.tidy(sessionId);
    });
  }

  async hold(session: Session, env: Environment): Promise<HeldSandbox> {
    const open = this.open.get(session.id) ?? this.start(session, env);
    this.open.set(session.id, open);
    open.holders++;
    let released: Promise<void> | undefined;
    const release = () => (released ??= this.release(session.id, open));
    const { entry } = await open.sandbox.catch(async (error: unknown) => {
      await release();
      throw error;
    });
    return {
      entry,
      passes: open.passes,
      release,
      allow(action, leavesSandbox) {
        if (action.kind === 'command') open.passes.grant(action, leavesSandbox);
        else if (action.kind === 'edit') for (const path of action.paths) open.editedPaths.add(realPathOf(path));
      },
      clearShims() {
        for (const name of namesIn(entry.shimDir)) rmSync(join(entry.shimDir, name), { recursive: true, force: true });
      },
    };
  }

  private start(session: Session, env: Environment): Open {
    const { home, config, store } = this.services;
    const { id } = session;
    const agent = findAgent(session.agent, { config: config.lastGood(), env, home });
    const route = requireRoute(agent);
    const passes = new Passes(route);
    const editedPaths = new Set<string>();
    const hooks = {
      readable: () => [
        ...(route.readable?.({ command: agent.command, env, supportDir: supportDirOf(agent.name, home) }) ?? []),
        ...store.tasks
          .ownedBy(id)
          .slice(-LIMITS.listRows)
          .map((task) => join(home.logs, task.id)),
      ],
      mayLeave: (argv: string[], cwd: string) => this.noteOutside(id, passes.enter(argv, cwd)),
      onGap: (text: string) => this.noteGap(id, text),
      wasAllowed: (path: string) => editedPaths.has(path),
      onWalls: (explanation: Explanation) => this.noteWalls(id, explanation),
      onClient: (socket: Socket) => (this.onClient ? this.onClient(socket, id) : void socket.destroy()),
    };
    return { sandbox: openSandbox({ ...session, env }, hooks, this.services), passes, editedPaths, holders: 0 };
  }

  private async release(id: string, open: Open): Promise<void> {
    if (--open.holders > 0) return;
    this.open.delete(id);
    await open.sandbox.then(
      (sandbox) => sandbox.close(),
      () => {},
    );
    if (!this.open.has(id)) await this.tidy(id);
  }

  /** Until a session is closed, its next message may need what its commands left in /tmp. */
  private async tidy(id: string): Promise<void> {
    const session = this.services.store.sessions.find(id);
    if (session?.permissions.isConfined && session.state.status === 'closed') await removeTmpFolder(id);
  }

  private noteOutside(id: string, command: string | undefined): boolean {
    if (command === undefined) return false;
    const { store } = this.services;
    const { ranOutside, taskId } = store.sessions.get(id);
    const shown = oneLine(store.secrets.redact(command), 200);
    store.commit(() => {
      const latest = [...(ranOutside?.latest ?? []), shown].slice(-LIMITS.reportedWalls);
      store.sessions.update(id, { ranOutside: { count: (ranOutside?.count ?? 0) + 1, latest } });
      store.events.append({ sessionId: id, taskId }, { type: 'note', text: `It runs outside the sandbox: ${shown}` });
    });
    return true;
  }

  private noteGap(id: string, text: string): void {
    const { store } = this.services;
    const { taskId } = store.sessions.get(id);
    const findings = taskId === undefined ? undefined : store.tasks.get(taskId).findings;
    store.commit(() => {
      const warnings = [...new Set([...(findings?.warnings ?? []), text])];
      if (taskId && findings) store.tasks.update(taskId, { findings: { ...findings, warnings } });
      store.events.append({ sessionId: id, taskId }, { type: 'note', text });
    });
  }

  private noteWalls(id: string, explanation: Explanation): string {
    const { sessions } = this.services.store;
    const walls = [...new Set([...(sessions.get(id).walls ?? []), ...explanation.walls])].slice(-LIMITS.reportedWalls);
    if (walls.length > 0) sessions.update(id, { walls });
    return noticeOf(explanation, WAY_OUT);
  }
}
