import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writeFiles } from './scratch.ts';

/** Puts `script` before git on the PATH of `env`. `calls` gives git's command lines since it was last asked. */
export function logGitCalls(folder: string, env: Record<string, string>, script = '') {
  const log = join(folder, 'calls');
  writeFiles(folder, { 'bin/git': `#!/bin/sh\necho "$*" >> ${log}\n${script}\nPATH=${env.PATH} exec git "$@"\n` });
  chmodSync(join(folder, 'bin/git'), 0o755);
  return {
    env: { ...env, PATH: `${join(folder, 'bin')}:${env.PATH}` },
    calls() {
      const lines = existsSync(log) ? readFileSync(log, 'utf8').trimEnd().split('\n') : [];
      rmSync(log, { force: true });
      return lines.map((line) => line.replace(/^(-c \S+ |--config-env=\S+ )+/, ''));
    },
  };
}
