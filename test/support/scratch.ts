import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const SYSTEM_PATH = `${dirname(process.execPath)}:/usr/bin:/bin`;

/** Legate is to read processes with `ps`, as on macOS. It then has no limit tags to find a process by. */
export const USES_PS = process.env.TEST_PROCESS_TABLE === 'ps';

/** An environment built from nothing. */
export function bareEnv(home: string) {
  const table = USES_PS && { LEGATE_PROCESS_TABLE: 'ps' };
  return { HOME: home, PATH: SYSTEM_PATH, LANG: 'C.UTF-8', GIT_CONFIG_NOSYSTEM: '1', ...table };
}

/** A temporary folder with a fresh HOME and an empty project folder in it. */
export function makeScratch() {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'legate-')));
  const home = join(root, 'home');
  const cwd = join(root, 'project');
  mkdirSync(cwd);
  writeFiles(home, { '.gitconfig': '[user]\nname = Test\nemail = test@example.com\n[init]\ndefaultBranch = main\n' });
  const env = bareEnv(home);
  const git = (...args: string[]) => execFileSync('git', args, { cwd, env, encoding: 'utf8', stdio: 'pipe' }).trimEnd();
  return {
    root,
    home,
    cwd,
    env,
    git,
    /** Makes the project a repository, if it is not one yet, and commits these files. */
    commit(files: Record<string, string>) {
      writeFiles(cwd, files);
      git('init', '-q');
      git('add', '-A');
      git('commit', '-qm', 'Add files', '--allow-empty');
    },
    remove: () => rmSync(root, { recursive: true, force: true, maxRetries: 5 }),
  };
}

export function writeFiles(folder: string, files: Record<string, string | Buffer>) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}
