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
import type { Invocation, Launch } from '../agent.ts';
import { writeWhole } from '../support-file.ts';
import { ruleFilesIn } from './rules.ts';
import { ENVIRONMENTS_TOML, writeRelay } from './sandbox-route.ts';

export interface CodexHome {
  env: Environment;
  /** Why Codex is not in the user's own home, if it is not. */
  privateBecause?: string;
}

type Place = Pick<Invocation, 'env'> & { cwd?: string };

/** Linked even before they exist. Codex would make its own, and the two homes would drift apart. */
const ALWAYS_LINKED = ['sessions', 'thread-writer-locks', 'skills'];
const COPIED_RULES = 'strict.rules';
const NOT_LINKED = /^rules$|^\.?tmp$|\.sqlite/;
const ENVIRONMENTS = 'environments.toml';

/**
 * Codex runs what its user's rules allow without asking, and takes the way to the sandbox only from a file in its home.
 * In either case it gets a home of links to everything else, so login, provider and conversations stay the user's and
 * no key is copied.
 */
export function gatedHome(launch: Launch): CodexHome {
  const { name, env, sandbox, supportDir } = launch;
  const own = ownHome(launch);
  const { allowing, strict } = ruleFilesIn(own);
  if (allowing.length === 0 && !sandbox) return { env };
  const privateBecause = sandbox ? 'the sandbox' : `the allow rules in ${allowing.join(', ')}`;
  const id = createHash('sha256').update(own).digest('hex').slice(0, 12);
  const home = join(supportDir, `${sandbox ? 'sandbox-home' : 'home'}-${id}`);
  try {
    for (const folder of ALWAYS_LINKED) mkdirSync(join(own, folder), { recursive: true });
    const shared = readdirSync(own).filter((entry) => !NOT_LINKED.test(entry) && !(sandbox && entry === ENVIRONMENTS));
    linkInto(
      home,
      shared.map((entry) => join(own, entry)),
    );
    copyRules(join(home, 'rules'), strict);
    if (sandbox) writeWhole(join(home, ENVIRONMENTS), ENVIRONMENTS_TOML);
    const relay = sandbox && writeRelay(sandbox);
    return { env: { CODEX_SQLITE_HOME: own, ...env, ...relay, CODEX_HOME: home }, privateBecause };
  } catch (error) {
    throw new FailureError({
      kind: 'gate_unconfirmed',
      message: `${name} needs a separate home because of ${privateBecause}, and it could not be made (${messageOf(error)}). Fix that, and try again.`,
    });
  }
}

/** The model reads a skill with a command, and a standalone install keeps `rg` and `apply_patch` in `packages`. */
export function readableInHome(place: Place): string[] {
  return ['skills', 'packages'].map((folder) => join(ownHome(place), folder));
}

export function ownHome({ cwd = '', env }: Place): string {
  return resolve(cwd, env.CODEX_HOME || join(env.HOME ?? env.USERPROFILE ?? homedir(), '.codex'));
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
