import { randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { SandboxEntry } from '../agents/agent.ts';
import { type Home, makePrivateFolder, realPathOf } from '../config/home.ts';
import type { Environment } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import { SANDBOX_VARIABLE } from '../core/protocol.ts';
import { untilAborted } from '../core/until-aborted.ts';
import type { Spawn } from '../system/spawn.ts';
import { removeFolder } from '../workspace/remove-folder.ts';
import { type Caches, openCaches, pnpmStoreFor } from './caches.ts';
import { type EntryRequest, entryScript, type Plan, serveEntry } from './entry.ts';
import { accessTo, fileRulesFor, type Layout, stubsFor } from './file-rules.ts';
import { makeTmpFolder, sandboxesFolderOf } from './folders.ts';
import { gitFoldersOf } from './git-paths.ts';
import { type GuardedPaths, scanWorkspace, setAside, type WorkspaceLimits, watchedFiles } from './guarded-paths.ts';
import { settingsFilesOf } from './hidden-paths.ts';
import { Network } from './network.ts';
import { probe } from './probe.ts';
import { requirePrograms, startFailure, unavailable } from './requirements.ts';
import type { SandboxSettings } from './settings.ts';
import { CleanCopies } from './settings-files.ts';
import { type PlacedStubs, placeStubs } from './stubs.ts';
import { withheldFrom } from './variables.ts';
import { type Explanation, explain, tmpNotice } from './walls.ts';
import { wrapperFor } from './wrapper.ts';

export interface SandboxRequest {
  /** Names its /tmp, which outlives it. */
  id: string;
  workspace: string;
  ownRoot?: string;
  /** The folder that the work is for, where `workspace` is in a copy of it. Its repository's caches are used. */
  origin?: string;
  isReadOnly: boolean;
  limits: WorkspaceLimits;
  /** What the user's rules deny outside the workspace. */
  denied: GuardedPaths;
  home: Home;
  env: Environment;
  spawn: Spawn;
  /** These two are asked for each command, so that a change applies to the next. */
  settings(): SandboxSettings;
  readable(): string[];
  /** Told of each command as it enters. True lets it run outside. */
  mayLeave?(argv: string[]): boolean;
  /** Whether an edit tool was allowed to make this file. */
  wasAllowed?(path: string): boolean;
  /** Told after each command that hit a wall, or may have. Gives what is printed after its output. */
  onWalls(explanation: Explanation): string;
  /** Takes the connection of a `legate` command from inside. */
  onClient?(socket: Socket): void;
}

/** Gives each command that comes through its entry program a fresh sandbox. They share a /tmp and a loopback. */
export class Sandbox {
  readonly entry: SandboxEntry;
  private readonly folder: string;
  private readonly keys = { script: randomUUID(), daemon: randomUUID(), client: randomUUID() };
  private readonly layout: Layout;
  private readonly caches: Caches;
  private readonly copies: CleanCopies;
  private readonly network: Network;
  private readonly refusedInRunning = new Set<Set<string>>();
  private scan?: { at: number; found: Promise<GuardedPaths> };
  private isProven = false;

  /** Resolves once a real command has shown that the walls hold. */
  static async open(request: SandboxRequest): Promise<Sandbox> {
    requirePrograms();
    const sandbox = new Sandbox(request);
    const limit = AbortSignal.timeout(LIMITS.sandboxStartSeconds * 1000);
    try {
      await untilAborted(sandbox.start(limit), limit);
      return sandbox;
    } catch (error) {
      await sandbox.close();
      throw limit.aborted ? startFailure(`nothing came of it in ${LIMITS.sandboxStartSeconds} s`) : error;
    }
  }

  private constructor(private readonly request: SandboxRequest) {
    const { home, env, spawn, isReadOnly } = request;
    makePrivateFolder(home.work);
    mkdirSync(sandboxesFolderOf(home), { recursive: true });
    this.folder = realPathOf(mkdtempSync(join(sandboxesFolderOf(home), `${request.id}-`)));
    const [workspace, userHome, tmp] = [
      realPathOf(request.workspace),
      realPathOf(env.HOME ?? homedir()),
      makeTmpFolder(request.id),
    ];
    const origin = request.origin ?? workspace;
    this.entry = { program: join(this.folder, 'entry'), tmp, shimDir: join(this.folder, 'shims') };
    this.caches = openCaches(gitFoldersOf(origin)?.common ?? origin, home, userHome, env);
    const git = gitFoldersOf(workspace);
    this.layout = {
      workspace,
      ownRoot: request.ownRoot,
      git,
      isReadOnly,
      tmp,
      caches: this.caches.writable,
      home,
      userHome,
      env,
    };
    this.copies = new CleanCopies(this.folder);
    this.network = new Network({
      socketPath: `${tmp}.${this.folder.slice(-6)}.sock`,
      env,
      spawn,
      allowedDomains: () => request.settings().allowedDomains,
      onRefused: (address) => {
        for (const refused of this.refusedInRunning) if (refused.size < LIMITS.reportedWalls) refused.add(address);
      },
      onUpgrade: (key, socket) => {
        if (key === this.keys.script) serveEntry(socket, this.keys, (command) => this.plan(command));
        else if (key === this.keys.client && request.onClient)
          request.onClient(socket.on('end', () => socket.destroy()));
        else socket.destroy();
      },
    });
  }

  /** Its commands are not ended by this: they belong to whoever started them. */
  async close(): Promise<void> {
    await this.network.close();
    await removeFolder(this.folder).catch(() => {});
  }

  private async start(limit: AbortSignal): Promise<void> {
    const { program, shimDir } = this.entry;
    mkdirSync(shimDir);
    // Mounted over each stub, so that "git clean" and "git stash -u" leave it alone.
    mkdirSync(join(this.folder, 'stub'));
    writeFileSync(join(this.folder, 'stub', '.gitignore'), '*\n');
    await Promise.all([this.network.open(), this.guarded()]);
    writeFileSync(program, entryScript(this.network.hostPort, this.keys), { mode: 0o700 });
    await probe(program, { hidden: this.folder, readOnly: shimDir }, this.layout.workspace, this.request.spawn, limit);
    this.isProven = true;
  }

  private async plan(command: EntryRequest): Promise<Plan> {
    const settings = this.request.settings();
    const { workspace, tmp } = this.layout;
    if (this.isProven && this.request.mayLeave?.(command.argv)) {
      this.scan = undefined;
      const notice = tmpNotice(command.argv.join(' '), tmp);
      return {
        unset: withheldFrom(command.env, settings.variables, false).unset,
        set: {},
        notice: notice && `[sandbox] ${notice}`,
      };
    }
    if (realPathOf(workspace) !== workspace)
      throw unavailable(`its workspace ${workspace} has become a link. Restore it.`);
    const guarded = await this.guarded();
    const stubs = placeStubs(stubsFor(this.layout));
    try {
      return await this.confine(command, settings, guarded, stubs);
    } catch (error) {
      stubs.remove();
      throw error;
    }
  }

  private async confine(
    { argv, cwd, env }: EntryRequest,
    settings: SandboxSettings,
    guarded: GuardedPaths,
    stubs: PlacedStubs,
  ): Promise<Plan> {
    const { layout, request, network } = this;
    const outside = request.denied;
    const denied = {
      hidden: [...guarded.hidden, ...outside.hidden],
      readOnly: [...guarded.readOnly, ...outside.readOnly],
    };
    const rules = fileRulesFor(layout, settings, denied, [this.entry.shimDir, ...request.readable()]);
    const settingsFiles = settingsFilesOf(layout).filter((path) => !settings.readable.includes(realPathOf(path)));
    const pnpm = pnpmStoreFor(argv, layout.git?.checkout ?? layout.workspace, this.caches);
    const wrapper = await wrapperFor({
      rules,
      copies: [
        ...this.copies.of(settingsFiles),
        ...stubs.folders.map((path) => ({ path, copy: join(this.folder, 'stub') })),
      ],
      overlays: pnpm.overlays,
      tmp: layout.tmp,
      allowsUnixSockets: settings.allowsUnixSockets,
      network,
    });
    const { unset, changed } = withheldFrom(env, settings.variables, true);
    const watched = watchedFiles(layout.workspace, layout.env.PATH ?? '', (path) => accessTo(path, rules) === 'write');
    const refused = new Set<string>();
    this.refusedInRunning.add(refused);
    return {
      unset,
      set: {
        ...changed,
        ...this.caches.env,
        ...pnpm.env,
        ...network.variables(),
        TMPDIR: layout.tmp,
        [SANDBOX_VARIABLE]: `${network.insidePort}:${this.keys.client}`,
      },
      wrapper,
      finish: (ending) => {
        this.refusedInRunning.delete(refused);
        stubs.remove();
        const { output = '', exitCode = 0 } = ending ?? {};
        const withheld = [...unset, ...Object.keys(changed)];
        const attempt = {
          command: argv.join(' '),
          cwd,
          output,
          hasFailed: exitCode !== 0,
          refused: [...refused],
          withheld,
        };
        const explanation = explain({ ...attempt, rules, layout, settings });
        const { walls, hints } = explanation;
        walls.push(...watched.flatMap((path) => this.takeAway(path) ?? []));
        return this.isProven && walls.length + hints.length > 0 ? request.onWalls(explanation) : '';
      },
    };
  }

  private takeAway(path: string): string | undefined {
    const kept = this.request.wasAllowed?.(path)
      ? undefined
      : setAside(path, join(this.request.home.root, 'set-aside'));
    return (
      kept && `${path} would be used outside the sandbox, and appeared while a command ran. It was moved to ${kept}.`
    );
  }

  private guarded(): Promise<GuardedPaths> {
    if (!this.scan || performance.now() - this.scan.at > LIMITS.sandboxRescanSeconds * 1000) {
      this.scan = { at: performance.now(), found: scanWorkspace(this.layout.workspace, this.request.limits) };
    }
    return this.scan.found;
  }
}
