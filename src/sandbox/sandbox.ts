import { randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { SandboxEntry } from '../agents/agent.ts';
import { makePrivateFolder, realPathOf } from '../config/home.ts';
import { without } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import { SANDBOX_VARIABLE } from '../core/protocol.ts';
import { untilAborted } from '../core/until-aborted.ts';
import { isInFolder } from '../workspace/moves.ts';
import { removeFolder } from '../workspace/remove-folder.ts';
import { type Caches, openCaches, pnpmStoreFor } from './caches.ts';
import { cargoSeeding } from './cargo-cache.ts';
import { type EntryRequest, entryScript, type Plan, SHELL_NAME, serveEntry } from './entry.ts';
import { fileRulesFor, type Layout, sharedGitOf, stubsFor } from './file-rules.ts';
import { makeTmpFolder, sandboxesFolderOf, socketPathOf } from './folders.ts';
import { gitFoldersOf } from './git-paths.ts';
import { type GuardedPaths, scanWorkspace } from './guarded-paths.ts';
import { coversForGit } from './hidden-from-git.ts';
import { settingsFilesOf } from './hidden-paths.ts';
import { endCommandsOf, recordStubs } from './leftovers.ts';
import { Network } from './network.ts';
import { putBack, watchedPaths } from './planted.ts';
import { probe } from './probe.ts';
import type { SandboxRequest } from './request.ts';
import { requirePrograms, startFailure, systemProgram, unavailable } from './requirements.ts';
import type { SandboxSettings } from './settings.ts';
import { CleanCopies } from './settings-files.ts';
import { type PlacedStubs, placeStubs } from './stubs.ts';
import { huskyVariables, withheldFrom } from './variables.ts';
import { explain, tmpNotice } from './walls.ts';
import { wrapperFor } from './wrapper.ts';
import type { WrapperRequest } from './wrapper-request.ts';

type Guards = GuardedPaths & Pick<WrapperRequest, 'covers'>;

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
  private readonly toldGaps = new Set<string>();
  private scan?: { at: number; found: Promise<Guards> };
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
      socketPath: socketPathOf(this.folder),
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

  async close(): Promise<void> {
    if (this.refusedInRunning.size > 0) endCommandsOf(this.folder);
    await this.network.close();
    await removeFolder(this.folder).catch(() => {});
  }

  private async start(limit: AbortSignal): Promise<void> {
    const { program, shimDir } = this.entry;
    mkdirSync(shimDir);
    // Mounted over each stub, so that "git clean" and "git stash -u" leave it alone.
    mkdirSync(join(this.folder, 'stub'));
    writeFileSync(join(this.folder, 'stub', '.gitignore'), '*\n');
    recordStubs(this.folder, stubsFor(this.layout));
    await Promise.all([this.network.open(), this.guarded()]);
    writeFileSync(program, entryScript(this.network.hostPort, this.keys), { mode: 0o700 });
    await probe(program, { hidden: this.folder, readOnly: shimDir }, this.layout.workspace, this.request.spawn, limit);
    await this.seedCaches(limit);
    this.isProven = true;
  }

  /** What does not get there is downloaded. */
  private async seedCaches(limit: AbortSignal): Promise<void> {
    const { workspace: cwd, git } = this.layout;
    const args = cargoSeeding([cwd, git?.checkout ?? cwd], this.caches.usersCargo);
    if (!args) return;
    const command = [this.entry.program, systemProgram('bash'), ...args];
    const child = this.request.spawn({ command, cwd, env: { PATH: '/usr/bin:/bin' } });
    await untilAborted(child.exited, limit).finally(() => child.end());
  }

  private async plan(command: EntryRequest): Promise<Plan> {
    const settings = this.request.settings();
    const { workspace, tmp } = this.layout;
    if (this.isProven && this.request.mayLeave?.(command.argv, command.cwd)) {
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
    guarded: Guards,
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
      copies: this.copies.of(settingsFiles),
      covers: [...stubs.folders.map((path) => ({ path, copy: join(this.folder, 'stub') })), ...guarded.covers],
      sharedGit: sharedGitOf(layout, rules),
      overlays: pnpm.overlays,
      tmp: layout.tmp,
      allowsUnixSockets: settings.allowsUnixSockets,
      network,
    });
    const unlisted = without(layout.env, (name) => SHELL_NAME.test(name));
    const { unset, changed } = withheldFrom({ ...unlisted, ...env }, settings.variables, true);
    const watched = watchedPaths(layout.workspace, layout.env.PATH ?? '', rules);
    const refused = new Set<string>();
    this.refusedInRunning.add(refused);
    return {
      unset,
      set: {
        ...changed,
        ...this.caches.env,
        ...pnpm.env,
        ...huskyVariables(argv.join(' ')),
        ...network.variables(),
        TMPDIR: layout.tmp,
        [SANDBOX_VARIABLE]: `${network.insidePort}:${this.keys.client}`,
      },
      wrapper,
      finish: (ending) => {
        this.refusedInRunning.delete(refused);
        stubs.remove();
        const undone = watched
          .filter(({ path }) => !request.wasAllowed?.(path))
          .flatMap((each) => putBack(each, join(request.home.root, 'set-aside')) ?? []);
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
        walls.push(...undone);
        return this.isProven && walls.length + hints.length > 0 ? request.onWalls(explanation) : '';
      },
    };
  }

  private guarded(): Promise<Guards> {
    if (!this.scan || performance.now() - this.scan.at > LIMITS.sandboxRescanSeconds * 1000) {
      this.scan = { at: performance.now(), found: this.findGuards() };
    }
    return this.scan.found;
  }

  private async findGuards(): Promise<Guards> {
    const { workspace, git, env } = this.layout;
    const { gaps, ...found } = await scanWorkspace(workspace, this.request.limits);
    for (const gap of gaps.filter((each) => !this.toldGaps.has(each))) {
      this.toldGaps.add(gap);
      this.request.onGap?.(gap);
    }
    const hidden = [...found.hidden, ...this.request.denied.hidden].filter((path) => !isInFolder(path, workspace));
    return { ...found, covers: git ? await coversForGit(hidden, git, this.folder, env) : [] };
  }
}
