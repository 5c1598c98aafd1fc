import { once } from 'node:events';
import { chmodSync, existsSync, type FSWatcher, rmSync, statSync, watch } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { type Home, makePrivateFolder } from '../config/home.ts';

const HAS_FILE = process.platform !== 'win32';

/** The daemon's socket, open to its owner only. Call it with the lock held: any file at that path is then stale. */
export class SocketServer {
  private server?: Server;
  private watcher?: FSWatcher;
  private readonly ownLock?: number;

  constructor(
    private readonly home: Home,
    private readonly handlers: { onConnection(socket: Socket): void; onLockGone(): void },
  ) {
    this.ownLock = this.lockInPlace();
  }

  async open(): Promise<void> {
    const { socket } = this.home;
    // The home may have been deleted while the daemon was starting.
    if (this.lockInPlace() !== this.ownLock) return this.handlers.onLockGone();
    if (HAS_FILE) {
      makePrivateFolder(dirname(socket));
      rmSync(socket, { force: true });
    }
    this.server = createServer(this.handlers.onConnection).listen(socket);
    await once(this.server, 'listening');
    if (!HAS_FILE) return;
    chmodSync(socket, 0o600);
    try {
      this.watcher = watch(socket, () => this.mend()).on('error', () => {});
    } catch {
      // Not every system can watch a socket.
    }
  }

  close(): void {
    this.watcher?.close();
    this.server?.close();
  }

  /** Without its socket, which a cleaner of /tmp may take, the daemon would hold the lock and answer nobody. */
  private mend(): void {
    if (existsSync(this.home.socket)) {
      if (this.lockInPlace() !== this.ownLock) this.handlers.onLockGone();
      return;
    }
    this.close();
    // Whoever is deleting the whole home needs a moment to finish.
    setTimeout(() => void this.open(), 200);
  }

  /** A lock file that was deleted and made anew is another daemon's. */
  private lockInPlace(): number | undefined {
    return statSync(this.home.lock, { throwIfNoEntry: false })?.ino;
  }
}
