import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { secretsIn } from '../core/secrets/recognise.ts';
import { wordsIn } from '../policy/paths/names.ts';
import { readOrEmpty } from '../workspace/repository.ts';
import { isModelKey, withoutLogins } from './variables.ts';

/** Files of the home folder that tools and shells need, and that may hold a key among their settings. */
export const SETTINGS_FILES = wordsIn(`
  .npmrc .yarnrc .yarnrc.yml .bunfig.toml .config/pnpm/rc .config/pip/pip.conf .pip/pip.conf .config/uv/uv.toml
  .cargo/config .cargo/config.toml .config/go/env .gradle/gradle.properties .gitconfig .config/git/config
  .profile .bash_profile .bash_login .bashrc .bash_aliases .zshenv .zprofile .zshrc .zlogin .config/fish/config.fish
  .config/mise/config.toml`);

const ASSIGNMENT =
  /(\b[A-Za-z_][\w-]{0,99})((?:"?[ \t]*=[ \t]*|"[ \t]*:[ \t]*|:[ \t]+|[ \t]+)["']?)(?=((?:[Bb]asic |[Bb]earer )?[^\s"';]{1,8000}))/g;

/** Gives commands a copy without the keys in place of each file that holds any. */
export class CleanCopies {
  private readonly known = new Map<string, { version: string; copy?: string }>();
  private count = 0;

  constructor(private readonly folder: string) {}

  of(paths: string[]): { path: string; copy: string }[] {
    return paths.flatMap((path) => {
      const copy = this.copyOf(path);
      return copy ? [{ path, copy }] : [];
    });
  }

  private copyOf(path: string): string | undefined {
    const version = versionOf(path);
    if (!version) return undefined;
    if (this.known.get(path)?.version !== version) {
      const text = readOrEmpty(path);
      const clean = withoutKeys(text);
      const copy = clean === text ? undefined : join(this.folder, `settings-${this.count++}`);
      if (copy) writeFileSync(copy, clean, { mode: 0o600 });
      this.known.set(path, { version, copy });
    }
    return this.known.get(path)?.copy;
  }
}

/** Only the values go, so that a shell can still run the file. */
function withoutKeys(text: string): string {
  const keys = [...text.matchAll(ASSIGNMENT)].filter(([, name = '', joint = '', value = '']) => {
    // After a mere space, as in fish's `set -x NAME value`, only a variable's name counts.
    if (/^[$`%(]/.test(value) || (!/[=:]/.test(joint) && name !== name.toUpperCase())) return false;
    return (
      isModelKey(name, value) || /^authorization$/i.test(name) || secretsIn({ [name]: withoutLogins(value) }).length > 0
    );
  });
  let [emptied, from] = ['', 0];
  for (const { 0: before, 3: value = '', index } of keys) {
    const start = index + before.length;
    emptied += text.slice(from, start);
    from = Math.max(from, start + value.length);
  }
  return withoutLogins(emptied + text.slice(from));
}

function versionOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats && `${stats.ino} ${stats.size} ${stats.ctimeMs}`;
  } catch {
    return undefined;
  }
}
