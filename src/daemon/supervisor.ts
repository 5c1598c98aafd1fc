import type { Store } from '../store/store.ts';
import { limitTagOf } from '../system/limit-tag.ts';
import { ancestryOf, type ProcessTable, variableOf } from '../system/process-table.ts';
import { endTrees, type ProcessTree, TREE_VARIABLE } from '../system/process-tree.ts';
import { type Spawn, spawnChild } from '../system/spawn.ts';
import type { WatchdogLink } from './watchdog-link.ts';

interface Watched {
  tree: ProcessTree;
  /** Whose rights its processes have. */
  sessionId?: string;
}

/** Knows every process tree that the daemon runs, and sees to it that none outlives the daemon. */
export class Supervisor {
  private readonly watched = new Map<string, Watched>();

  constructor(
    private readonly store: Pick<Store, 'processTrees' | 'secrets'>,
    private readonly watchdog: WatchdogLink,
    private readonly onChange: () => void,
  ) {}

  get isEmpty(): boolean {
    return this.watched.size === 0;
  }

  spawnFor(sessionId?: string): Spawn {
    const observer = {
      watch: (tree: ProcessTree) => {
        this.watched.set(tree.tag, { tree, sessionId });
        this.watchdog.watch(tree);
        this.store.processTrees.save(tree);
      },
      forget: (tree: ProcessTree) => {
        this.watched.delete(tree.tag);
        this.watchdog.forget(tree);
        this.store.processTrees.remove(tree);
        this.onChange();
      },
    };
    return (request) => {
      const child = spawnChild(request, observer);
      // Before anyone shortens it: a cut through a key leaves a part that is no longer recognised.
      return { ...child, stderrTail: () => this.store.secrets.redact(child.stderrTail()) };
    };
  }

  /** The tree that a process descends from, through its parents or their process groups. */
  treeOf(pid: number, table: ProcessTable): Watched | undefined {
    const ancestry = ancestryOf(pid, table);
    return [...this.watched.values()].find(({ tree: { root } }) =>
      ancestry.some(
        (entry) => root && (entry.pid === root.pid ? entry.started === root.started : entry.group === root.pid),
      ),
    );
  }

  /** True of whatever a child once started, even if it has since left its parent. */
  isTaggedProcess(pid: number, table: ProcessTable): boolean {
    const isTagged = (entry: { pid: number }) => this.watched.has(variableOf(entry.pid, TREE_VARIABLE, table) ?? '');
    return limitTagOf(pid) !== undefined || ancestryOf(pid, table).some(isTagged);
  }

  /** At start-up, whatever an earlier daemon left; at the end, whatever is still there. */
  async endAll(): Promise<void> {
    const trees = this.store.processTrees.all();
    if (trees.length === 0) return;
    await endTrees(trees);
    for (const tree of trees) this.store.processTrees.remove(tree);
  }
}
