import { type Dirent, lstatSync, readdirSync, readFileSync, readlinkSync, type Stats } from 'node:fs';
import { posix } from 'node:path';
import { LIMITS } from '../../core/limits.ts';
import { DEEP, fits, isLiteral, STAR } from '../marks.ts';

const IS_WINDOWS = process.platform === 'win32';
const MAX_LINKS = 40;
const UNWALKED = new Set(['.git', 'node_modules', '.venv', 'venv', 'target', '__pycache__', '.tox']);

/** The policy's view of the file system: cached for one judgement, bounded, and silent about errors. */
export class Disk {
  readonly #spend: (steps: number) => void;
  readonly #stats = new Map<string, Stats | undefined>();
  readonly #listings = new Map<string, Dirent[]>();
  #listed = 0;

  constructor(spend: (steps: number) => void) {
    this.#spend = spend;
  }

  /** Where a path leads, taken a segment at a time as the kernel does: `link/..` is not `.`. */
  follow(path: string): string | undefined {
    const pending = path.split('/').reverse();
    let reached = '/';
    let links = 0;
    for (let segment = pending.pop(); segment !== undefined; segment = pending.pop()) {
      const next = posix.join(reached, segment);
      // Links under these differ from one process to the next.
      const isLink = !/^\/(proc|dev)\//.test(next) && this.#lstat(next)?.isSymbolicLink();
      if (!isLink) {
        reached = next;
        continue;
      }
      const target = attempt(() => toPosix(readlinkSync(toNative(next))));
      if (target === undefined || ++links > MAX_LINKS) return undefined;
      if (target.startsWith('/')) reached = '/';
      pending.push(...target.split('/').reverse());
    }
    return reached;
  }

  stat(path: string): Stats | undefined {
    const real = this.follow(path);
    return real === undefined ? undefined : this.#lstat(real);
  }

  /** The text of a small regular file. */
  text(path: string): string | undefined {
    const stats = this.stat(path);
    if (!stats?.isFile() || stats.size > LIMITS.configBytes) return undefined;
    this.#spend(stats.size >> 8);
    return attempt(() => readFileSync(toNative(path), 'utf8'));
  }

  /** The paths that a pattern matches now. */
  expand(pattern: string): string[] {
    let paths = [''];
    for (const segment of pattern.split('/').filter(Boolean)) {
      paths = paths.flatMap((folder) => {
        if (isLiteral(segment)) return [`${folder}/${segment}`];
        // `find` also walks into `.git`, where only these folders hold files that matter.
        const inGit = pattern.includes(`${DEEP}/${STAR}`) ? [] : [`${folder}/.git`, `${folder}/.git/hooks`];
        if (segment === DEEP) return [...this.#foldersUnder(folder), ...inGit];
        const names = this.#list(folder).map(({ name }) => name);
        return names.filter((name) => fitsName(segment, name)).map((name) => `${folder}/${name}`);
      });
    }
    return paths.filter((path) => this.#lstat(path));
  }

  /** What a folder holds, nearest first, leaving out the insides of `.git` and of installed packages. */
  contents(folder: string): string[] {
    return this.#foldersUnder(folder).flatMap((parent) => this.#list(parent).map(({ name }) => `${parent}/${name}`));
  }

  #foldersUnder(top: string): string[] {
    const folders = [top];
    for (const folder of folders) {
      if (this.#listed > LIMITS.policyFiles && !this.#listings.has(folder) && folder !== top) {
        return folders.slice(0, folders.indexOf(folder));
      }
      for (const entry of this.#list(folder)) {
        if (entry.isDirectory() && !UNWALKED.has(entry.name)) folders.push(`${folder}/${entry.name}`);
      }
    }
    return folders;
  }

  #list(folder: string): Dirent[] {
    let entries = this.#listings.get(folder);
    if (!entries) {
      entries = attempt(() => readdirSync(toNative(folder || '/'), { withFileTypes: true })) ?? [];
      entries = entries.slice(0, LIMITS.policyFiles);
      this.#listed += entries.length;
      this.#listings.set(folder, entries);
    }
    this.#spend(1 + (entries.length >> 4));
    return entries;
  }

  #lstat(path: string): Stats | undefined {
    if (!this.#stats.has(path)) {
      this.#spend(1 + (path.length >> 8));
      this.#stats.set(
        path,
        attempt(() => lstatSync(toNative(path), { throwIfNoEntry: false })),
      );
    }
    return this.#stats.get(path);
  }
}

export function fitsName(pattern: string, name: string): boolean {
  return !(name.startsWith('.') && pattern.startsWith(STAR)) && fits(pattern, name);
}

/** The policy works on POSIX paths: `C:\app` is `/C:/app` to it. */
export function toPosix(path: string): string {
  return IS_WINDOWS ? path.replaceAll('\\', '/').replace(/^[a-z]:/i, (drive) => `/${drive.toUpperCase()}`) : path;
}

function toNative(path: string): string {
  return IS_WINDOWS ? path.replace(/^\/(?=[a-z]:)/i, '') : path;
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
