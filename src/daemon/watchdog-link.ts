import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import type { Writable } from 'node:stream';
import { dismissWatchdog, nameWatchdog } from '../client/watchdog-file.ts';
import type { Home } from '../config/home.ts';
import { legateCommand } from '../system/installation.ts';
import { readTable } from '../system/process-table.ts';
import type { ProcessTree } from '../system/process-tree.ts';
import { digestOfKey } from './handover.ts';
import type { RevivalPlan } from './revival.ts';
import type { WatchdogMessage } from './watchdog.ts';

const RESTART_MS = 200;

/** The daemon's end of the pipe to its watchdog. It starts one once there is work, and replaces one that dies. */
export class WatchdogLink {
  private readonly trees = new Map<string, ProcessTree>();
  private readonly memory = new Map<string, unknown>();
  private plan: RevivalPlan | null = null;
  private pipe?: Writable;
  private lastValue?: unknown;
  private naming?: Promise<void>;
  private isDismissed = false;

  constructor(private readonly home: Home) {}

  watch(tree: ProcessTree): void {
    this.trees.set(tree.tag, tree);
    this.tell({ watch: tree });
  }

  forget(tree: ProcessTree): void {
    this.trees.delete(tree.tag);
    this.tell({ forget: tree });
  }

  /** Has the watchdog hold a value for the next daemon, or with none, let go of it. */
  keep(name: string, value?: unknown): void {
    if (value === undefined) this.memory.delete(name);
    else this.memory.set(name, value);
    if (this.pipe) this.tell(value === undefined ? { drop: name } : this.keeping(name, value));
  }

  setPlan(plan: RevivalPlan | null): void {
    if ((plan && this.isDismissed) || JSON.stringify(plan) === JSON.stringify(this.plan)) return;
    this.plan = plan;
    this.tell({ plan });
  }

  /** Lets the last daemon's watchdog go, once this one's holds all that is still needed. */
  async takeOver(): Promise<void> {
    if (this.naming) await this.naming;
    else dismissWatchdog(this.home);
  }

  /** From here on the daemon stays dead, however it ends. */
  dismiss(): void {
    this.isDismissed = true;
    this.setPlan(null);
    dismissWatchdog(this.home);
  }

  /** The tasks of a batch share one environment, which is sent once. */
  private keeping(name: string, value: unknown): WatchdogMessage {
    const isSame = value === this.lastValue;
    this.lastValue = value;
    return { keep: name, value: isSame ? undefined : JSON.stringify(value) };
  }

  private tell(message: WatchdogMessage): void {
    if (this.pipe) this.pipe.write(`${JSON.stringify(message)}\n`);
    else this.start();
  }

  private start(): void {
    if (this.pipe || (this.trees.size === 0 && !this.plan)) return;
    const [node, ...args] = legateCommand('daemon', 'watchdog');
    const child = spawn(node, args, { detached: true, stdio: ['pipe', 'ignore', 'ignore'], windowsHide: true });
    const replace = () => {
      this.pipe = undefined;
      setTimeout(() => this.start(), RESTART_MS);
    };
    child.once('exit', replace).once('error', replace);
    this.pipe = child.stdin.on('error', () => {});
    this.lastValue = undefined;
    const key = randomUUID();
    this.tell({ key });
    for (const tree of this.trees.values()) this.tell({ watch: tree });
    for (const [name, value] of this.memory) this.tell(this.keeping(name, value));
    this.tell({ plan: this.plan });
    // On a full disk it cannot be named. It still ends the children.
    this.naming = this.name(child.pid, key).catch(() => {});
  }

  private async name(pid: number | undefined, key: string): Promise<void> {
    const entry = pid === undefined ? undefined : (await readTable()).find(pid);
    if (entry && !this.isDismissed) nameWatchdog(this.home, { ...entry, digest: digestOfKey(key) });
  }
}
