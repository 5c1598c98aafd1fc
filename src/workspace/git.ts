import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { type Environment, without } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { clip } from '../core/text.ts';
import { configOf, LIST_SETTINGS } from './config.ts';
import { withConfigCopy } from './config-copy.ts';
import { knownConfig, type RepoConfig } from './known-config.ts';
import { isCheckout } from './repository.ts';
import { withoutProjectPath } from './search-path.ts';

export interface Repo {
  /** A checkout, or a git folder where only objects are needed. */
  root: string;
  env: Environment;
  config: () => Promise<RepoConfig>;
  /** A temporary index to use in place of the user's. */
  index?: string;
}

interface GitOptions {
  input?: string | Uint8Array;
  /** Exit codes besides 0 that are an answer, not a fault. */
  accept?: number[] | 'any';
  /** Output past this is dropped, and git is stopped. */
  cutAtBytes?: number;
  variables?: Environment;
}

interface GitResult {
  stdout: Buffer;
  succeeded: boolean;
  isCut: boolean;
}

const SETTINGS = [
  // The repository's own programs must not run.
  'core.hooksPath=/dev/null',
  'core.fsmonitor=',
  // Nothing may be left running in the background.
  'gc.auto=0',
  'maintenance.auto=false',
  // No short cut may hide a change, and no warning may stop a snapshot.
  'core.ignoreStat=false',
  'core.trustctime=true',
  'core.checkStat=default',
  'core.safecrlf=false',
  'core.quotePath=false',
  'submodule.recurse=false',
];

const TEMPORARY_INDEX_SETTINGS = [
  'core.splitIndex=false',
  'core.sparseCheckout=false',
  'core.untrackedCache=false',
  'index.skipHash=true',
];

/** Who the user is, where their settings are and how they connect. The rest could point git at another repository. */
const KEPT_VARIABLE =
  /^GIT_((AUTHOR|COMMITTER)_(NAME|EMAIL)|CONFIG_(GLOBAL|SYSTEM|NOSYSTEM|COUNT|KEY_\d+|VALUE_\d+)|EXEC_PATH|ASKPASS|SS[HL].*|LFS_.*)$/;

const LOCK_RETRY_MS = 100;

/** Its config is looked at once, when first needed, so a `Repo` serves one operation. */
export function repoAt(root: string, env: Environment): Repo {
  const unread = async () => ({ ...configOf([]), commonDir: '', isAccepted: false, attributeFiles: [] });
  const list = async () => (await runGit({ root, env, config: unread }, LIST_SETTINGS)).stdout;
  let config: Promise<RepoConfig> | undefined;
  return { root, env, config: () => (config ??= knownConfig(root, env, list)) };
}

/** Runs git and gives its output as text, less the last line break. */
export async function git(repo: Repo, args: string[], options?: GitOptions): Promise<string> {
  return (await runGit(repo, args, options)).stdout.toString().replace(/\n$/, '');
}

/** Asks a question that git answers by its exit code. */
export async function gitAgrees(repo: Repo, args: string[]): Promise<boolean> {
  return (await runGit(repo, args, { accept: [1] })).succeeded;
}

/** The fields of `-z` output, as byte strings (see paths.ts). */
export async function gitFields(repo: Repo, args: string[], options?: GitOptions): Promise<string[]> {
  return fieldsOf((await runGit(repo, args, options)).stdout);
}

export function fieldsOf(output: Buffer): string[] {
  return output.toString('latin1').split('\0').slice(0, -1);
}

/** Byte strings as `-z` input. */
export function fieldsInput(fields: string[]): GitOptions {
  return { input: Buffer.from(fields.map((field) => `${field}\0`).join(''), 'latin1') };
}

/** The one place where git starts. Waits a little for a lock that another git process holds. */
export async function runGit(repo: Repo, args: string[], options: GitOptions = {}): Promise<GitResult> {
  const { accept = [], cutAtBytes } = options;
  const deadline = performance.now() + LIMITS.gitLockSeconds * 1000;
  for (;;) {
    const result = await withConfigCopy(await repo.config(), args[0] ?? '', (variables) =>
      startGit(repo, args, { ...options, variables: { ...variables, ...options.variables } }),
    );
    const { buffer, byteOffset, byteLength } = result.stdout ?? new Uint8Array();
    const stdout = Buffer.from(buffer, byteOffset, byteLength);
    const isCut = result.isMaxBuffer && cutAtBytes !== undefined;
    const isAnswer = accept === 'any' || accept.some((code) => code === result.exitCode);
    if (!result.failed || isCut || isAnswer) return { stdout, succeeded: !result.failed, isCut };

    if (result.code === 'ENOENT') throw notStarted(repo);
    const complaint = new TextDecoder().decode(result.stderr).trim();
    if (!complaint.includes(".lock': File exists") || performance.now() > deadline) {
      const cause = result.timedOut ? `it took over ${LIMITS.gitSeconds} seconds` : complaint || result.shortMessage;
      const detail = clip(cause ?? '', LIMITS.childStderrBytes);
      throw new LegateError(
        'unavailable',
        `git ${args[0]} failed in ${repo.root}: ${detail}\nMend that and try again.`,
      );
    }
    await sleep(LOCK_RETRY_MS);
  }
}

async function startGit(
  { root, env, index, config }: Repo,
  args: string[],
  { input = '', cutAtBytes, variables }: GitOptions,
) {
  const settings = index ? [...SETTINGS, ...TEMPORARY_INDEX_SETTINGS] : SETTINGS;
  // Unlike `-c`, this takes a key with "=" in it.
  const overrides = [...(await config()).overrides];
  const options = [
    ...settings.flatMap((setting) => ['-c', setting]),
    ...overrides.map(([key], position) => `--config-env=${key}=GIT_OVERRIDE_${position}`),
  ];
  return execa('git', [...options, ...args], {
    cwd: root,
    env: {
      ...without(withoutProjectPath(env, root), (name) => /^GIT_/i.test(name) && !KEPT_VARIABLE.test(name)),
      ...Object.fromEntries(overrides.map(([, value], position) => [`GIT_OVERRIDE_${position}`, value])),
      // Git must not go looking for a repository in the folders above.
      ...(isCheckout(root) ? { GIT_CEILING_DIRECTORIES: dirname(root) } : { GIT_DIR: root }),
      ...(index && { GIT_INDEX_FILE: index }),
      // A partial clone fetches what it lacks, through a command that its config can name.
      GIT_ALLOW_PROTOCOL: 'none',
      GIT_OPTIONAL_LOCKS: '0',
      GIT_TERMINAL_PROMPT: '0',
      GIT_NO_REPLACE_OBJECTS: '1',
      LC_ALL: 'C',
      ...variables,
    },
    extendEnv: false,
    input,
    encoding: 'buffer',
    stripFinalNewline: false,
    maxBuffer: { stdout: cutAtBytes ?? LIMITS.gitOutputBytes },
    timeout: LIMITS.gitSeconds * 1000,
    reject: false,
  });
}

function notStarted({ root }: Repo): LegateError {
  return existsSync(root)
    ? new LegateError('unavailable', 'git was not found. Install it outside the project, or add its folder to PATH.')
    : new LegateError('not_found', `The folder ${root} no longer exists. Put it back, then try again.`);
}
