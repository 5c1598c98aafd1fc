import { isPattern } from '../marks.ts';
import { type KnownFolders, relativeTo } from './known-folders.ts';
import { isStrangelyHidden } from './names.ts';

export const GO_MODULES = 'go/pkg/mod';
const HOST = /^[a-z\d-]+(\.[a-z\d-]+)+$/;
const REGISTRY = /^[\w.-]+-[\da-f]{16}$/;

/**
 * Whether a path lies among the sources that Cargo, rustup or Go unpack in the home folder.
 * Their logins lie beside those, and so does Go's `cache`, whose clones name their remotes.
 */
export function isDependencySource({ home }: KnownFolders, path: string, isOnlyListed: boolean): boolean {
  const below = (folder: string) =>
    relativeTo(
      home.map((each) => `${each}/${folder}`),
      path,
    );
  const [crate, module] = [below('.cargo/registry/src'), below(GO_MODULES)];
  const [checkout, toolchain] = [below('.cargo/git/checkouts'), below('.rustup/toolchains')];
  const rest = crate ?? module ?? checkout ?? toolchain;
  if (rest === undefined || isStrangelyHidden(rest)) return false;
  const [first = ''] = rest.split('/');
  if (crate !== undefined) return first === '' || isPattern(first) || REGISTRY.test(first);
  if (module !== undefined) return HOST.test(first) || (isOnlyListed && first === '');
  return checkout !== undefined || /^[^/]+\/lib\/rustlib\/src(\/|$)/.test(rest);
}

/** `$(go env GOMODCACHE)` is taken for the usual folder, which it may not be, so what lies above it is not known. */
export function leavesGoModules(path: string): boolean {
  const start = path.indexOf(`/${GO_MODULES}/`);
  return start !== -1 && path.slice(start).split('/').includes('..');
}
