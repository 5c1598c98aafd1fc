import { dirname, posix } from 'node:path';
import { promisify } from 'node:util';
import { deserialize, serialize } from 'node:v8';
import { gunzip, gzip } from 'node:zlib';
import type { Move, Mover } from './moves.ts';

/** A package's folder outside the project, such as in yarn's global cache. */
const OUTSIDE = /(?<=")(\.\.\/)+[^"\n]+\/(?=")/g;
/** The same for a package with peers: the number says how many folders to climb. */
const VIRTUAL = /(?<=")(\.\/[^"\n]*?)\/((?:__virtual__|\$\$virtual)\/[^/"]+)\/(\d+)\/([^"\n]*)(?=")/g;
/** Yarn 1 finds a file's package by trying each length that a package's path has. */
const LENGTH_TESTS = /(?: *if \(relativeLocation\.length >= \d+ .*\n.*\n.*\n\s*?)+/;
const ANY_LENGTH = `  for (let end = relativeLocation.length; end > 0; end--)
    if (relativeLocation[end - 1] === '/' && (match = locatorsByLocations.get(relativeLocation.substr(0, end))))
      return blacklistCheck(match);
`;

export function isPnpFile(path: string): boolean {
  return /[/\\]\.pnp\.(c?js|data\.json)$/.test(path);
}

/** Plug'n'Play names packages by paths relative to the project, and the copy lies at another depth. */
export function relocatePnp(text: string, file: Move, mover: Mover): string {
  const [from, to] = [dirname(file.from), dirname(file.to)];
  const rebase = (folder: string, path: string) =>
    posix.relative(posix.join(to, folder), mover.path(posix.resolve(from, folder, path)));
  const moved = text
    .replace(OUTSIDE, (path) => `${rebase('.', path).replace(/^(?!\.\.\/)/, './')}/`)
    .replace(VIRTUAL, (_, folder: string, name: string, depth: string, rest: string) => {
      const parts = rebase(folder, '../'.repeat(Number(depth)) + rest).split('/');
      const down = parts.filter((part) => part !== '..' && part !== '');
      return `${[folder, name, parts.filter((part) => part === '..').length, ...down].join('/')}/`;
    });
  return moved === text ? text : moved.replace(LENGTH_TESTS, ANY_LENGTH);
}

export function isInstallState(path: string): boolean {
  return /[/\\]\.yarn[/\\]install-state\.gz$/.test(path);
}

/** With `nodeLinker: pnpm`, yarn keeps each package's absolute path here, and runs its programs from there. */
export async function relocateInstallState(content: Buffer, mover: Mover): Promise<Buffer | undefined> {
  const move = (value: unknown): unknown => {
    if (typeof value === 'string') return value.startsWith('/') ? mover.path(value) : value;
    if (value instanceof Map) return new Map([...value].map(([key, each]) => [move(key), move(each)]));
    if (Array.isArray(value)) return value.map(move);
    if (value?.constructor !== Object) return value;
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, move(each)]));
  };
  try {
    const state = await promisify(gunzip)(content);
    return state.includes('pathsByLocator') ? await promisify(gzip)(serialize(move(deserialize(state)))) : undefined;
  } catch {
    // Yarn asks for an install when it cannot read the file, which is better than running the source's packages.
    return Buffer.alloc(0);
  }
}
