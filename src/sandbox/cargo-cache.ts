import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readOrEmpty } from '../workspace/repository.ts';
import { IS_LINUX } from './requirements.ts';

/** Crates never change, so links to the user's do. Cargo writes to an index and to a git dependency's clone. */
const SCRIPT = `
users=$1; shift
mkdir -p "$CARGO_HOME"/{registry/index,git/db}
cp -Rsn "$users/registry/cache" "$CARGO_HOME/registry/"
for index in "$users"/registry/index/*; do
  # The git index of crates.io is huge, and Cargo has not used it since 1.70.
  [[ $index == */github.com-1ecc6299db9ec823 ]] && continue
  if [ -d "$index/.git" ]; then [ -e "$CARGO_HOME/registry/index/\${index##*/}" ] && continue; fi
  cp -Rup "$index" "$CARGO_HOME/registry/index/"
done
for name; do
  for clone in "$users/git/db/$name"-*; do
    [ -e "$CARGO_HOME/git/db/\${clone##*/}" ] || cp -Rp "$clone" "$CARGO_HOME/git/db/"
  done
done`;

/**
 * The arguments of bash that give the private cache what the user has downloaded, for a Rust project. They are for
 * the sandbox: a command may have put links in that cache, which the daemon must not write through.
 */
export function cargoSeeding(folders: string[], usersCargo: string): string[] | undefined {
  const roots = folders.filter((folder) => existsSync(join(folder, 'Cargo.toml')));
  if (!IS_LINUX || roots.length === 0 || !existsSync(join(usersCargo, 'registry'))) return undefined;
  const locked = roots.map((root) => readOrEmpty(join(root, 'Cargo.lock'))).join('\n');
  const clones = [...locked.matchAll(/^source = "git\+[^"?#\n]{0,300}\/([\w.-]{1,100}?)(?:\.git)?[?#]/gm)];
  return ['-c', SCRIPT, 'seed', usersCargo, ...new Set(clones.map(([, name = '']) => name))];
}
