import { createHash } from 'node:crypto';
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import type { Environment } from '../../core/environment.ts';
import { messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import type { Invocation } from '../agent.ts';
import { ruleFilesIn } from './rules.ts';

export interface CodexHome {
  env: Environment;
  /** The user's rule files that a private home leaves out. Empty for the user's own home. */
  leftOut: string[];
}

/** Linked even before they exist, so that a conversation begun in either home can go on in the other. */
const CONVERSATION_FOLDERS = ['sessions', 'thread-writer-locks'];
const COPIED_RULES = 'strict.rules';
const NOT_LINKED = /^rules$|^\.?tmp$|\.sqlite/;

/**
 * Codex runs what its user's rules allow without asking, and has no switch for that. Where there are such rules it
 * gets a home of links to everything else, so login, provider and conversations stay the user's and no key is copied.
 */
export function homeWithoutAllowRules({ name, cwd, env, supportDir }: Invocation): CodexHome {
  const own = resolve(cwd, env.CODEX_HOME || join(env.HOME ?? env.USERPROFILE ?? homedir(), '.codex'));
  const { allowing, strict } = ruleFilesIn(own);
  if (allowing.length === 0) return { env, leftOut: [] };
  const home = join(supportDir, `home-${createHash('sha256').update(own).digest('hex').slice(0, 12)}`);
  try {
    for (const folder of CONVERSATION_FOLDERS) mkdirSync(join(own, folder), { recursive: true });
    const shared = readdirSync(own).filter((entry) => !NOT_LINKED.test(entry));
    linkInto(
      home,
      shared.map((entry) => join(own, entry)),
    );
    copyRules(join(home, 'rules'), strict);
  } catch (error) {
    throw new FailureError({
      kind: 'gate_unconfirmed',
      message: `${name} would run commands unasked because of ${allowing.join(', ')}, and a home without those rules could not be made (${messageOf(error)}). Fix that, or move the rules away.`,
    });
  }
  return { env: { CODEX_SQLITE_HOME: own, ...env, CODEX_HOME: home }, leftOut: allowing };
}

/** Codex skips a rule file that is a link. The copy is swapped in whole, since another session may be reading it. */
function copyRules(folder: string, files: string[]): void {
  mkdirSync(folder, { recursive: true });
  for (const entry of readdirSync(folder)) if (entry !== COPIED_RULES) rmSync(join(folder, entry), { recursive: true });
  writeFileSync(join(folder, 'draft'), files.map((file) => readFileSync(file, 'utf8')).join('\n'));
  renameSync(join(folder, 'draft'), join(folder, COPIED_RULES));
}

function linkInto(folder: string, targets: string[]): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  for (const target of targets.filter(existsSync)) {
    const link = join(folder, basename(target));
    const present = lstatSync(link, { throwIfNoEntry: false });
    // A real folder is Codex's own cache, and another session may be using it.
    if (present && !present.isFile()) continue;
    rmSync(link, { force: true });
    symlinkSync(target, link, statSync(target).isDirectory() ? 'junction' : 'file');
  }
}
