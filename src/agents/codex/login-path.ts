import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../../core/environment.ts';
import { shellQuote } from '../../core/text.ts';
import type { Launch } from '../agent.ts';
import { writeSupportFile } from '../support-file.ts';

/** Puts back what the profile dropped from the PATH that bash started with, on the side of /usr/bin where it was. */
const RESTORE_PATH = `if shopt -q login_shell && [ -r /proc/self/environ ]; then
  legate_restore_path() {
    local variable folder folders=() front= side=front
    while IFS= read -rd '' variable; do
      [[ $variable == PATH=* ]] && IFS=: read -ra folders <<< "\${variable#PATH=}"
    done < /proc/self/environ
    for folder in "\${folders[@]}"; do
      [[ $folder == /usr/bin ]] && side=back
      [[ $folder != /* || :$front$PATH: == *:"$folder":* ]] && continue
      if [[ $side == front ]]; then front+=$folder:; else PATH+=:$folder; fi
    done
    PATH=$front$PATH
  }
  legate_restore_path
  unset -f legate_restore_path
fi
`;

/**
 * Codex runs commands in a login shell, and Debian's profile resets PATH: the caller's tools, Codex's own `rg` and
 * `legate` would be lost. Bash reads the file that `BASH_ENV` names after the profile.
 */
export function pathKeepingVariables({ env, sandbox, supportDir }: Launch, usersOwn = env.BASH_ENV): Environment {
  if (process.platform !== 'linux') return {};
  const script = usersOwn
    ? `${RESTORE_PATH}[ ! -r ${shellQuote(usersOwn)} ] || . ${shellQuote(usersOwn)}\n`
    : RESTORE_PATH;
  const file = sandbox ? join(sandbox.shimDir, 'bash-env') : writeSupportFile(supportDir, 'bash-env', script);
  if (sandbox) writeFileSync(file, script);
  // Bash expands the name as if it stood in double quotes.
  return { BASH_ENV: file.replace(/[$`\\]/g, '\\$&') };
}
