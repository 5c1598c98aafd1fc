import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { FailureError } from '../core/failure.ts';
import { oneLine } from '../core/text.ts';
import { findExecutable } from '../system/executables.ts';
import { readOrEmpty } from '../workspace/repository.ts';

/** Never the caller's PATH: it often leads into the workspace, where a command could put its own `bwrap`. */
const SYSTEM_PATH = '/usr/bin:/bin:/usr/local/bin:/run/current-system/sw/bin:/home/linuxbrew/.linuxbrew/bin';
const PACKAGES: Record<string, string> = {
  bwrap: 'bubblewrap',
  nsenter: 'util-linux',
  tee: 'coreutils',
  tail: 'coreutils',
};
const INSTALLERS = {
  'apt-get': 'apt-get install',
  dnf: 'dnf install',
  pacman: 'pacman -S',
  zypper: 'zypper install',
  apk: 'apk add',
};
const OR_OFF = 'Or set mode = "off" under [sandbox] in the config.';

export const IS_LINUX = process.platform === 'linux';

export class SandboxUnavailable extends FailureError {
  constructor(readonly problem: string) {
    super({ kind: 'sandbox_unavailable', message: `The sandbox is on, but ${problem} ${OR_OFF}` });
  }
}

/** Throws, with the fix for this system, unless all that the sandbox is built from is installed. */
export function requirePrograms(): void {
  if (!IS_LINUX && process.platform !== 'darwin') throw unavailable('it needs Linux or macOS. On Windows, use WSL 2.');
  const needed = ['bash', 'tee', 'tail', ...(IS_LINUX ? ['bwrap', 'socat', 'nsenter'] : [])];
  const missing = needed.filter((name) => !find(name)).map((name) => PACKAGES[name] ?? name);
  if (missing.length > 0) {
    const installer = Object.entries(INSTALLERS).find(([name]) => find(name))?.[1];
    const fix = installer ? `Run "sudo ${installer} ${missing.join(' ')}".` : 'Install that with your package manager.';
    throw unavailable(`this system lacks ${missing.join(' and ')}. ${fix}`);
  }
  if (IS_LINUX && !existsSync(socketFilter())) throw unavailable(`it has no filter for sockets on ${process.arch}.`);
}

export function systemProgram(name: string): string {
  const path = find(name);
  if (!path) throw unavailable(`${name} is gone from this system. Install it again.`);
  return path;
}

/** The library's program that takes Unix sockets away from a command, and then runs it. */
export function socketFilter(): string {
  const manifest = createRequire(import.meta.url).resolve('@anthropic-ai/sandbox-runtime/package.json');
  return join(dirname(manifest), 'vendor', 'seccomp', process.arch, 'apply-seccomp');
}

/** Why a sandbox did not start, from what it printed. */
export function startFailure(said: string): FailureError {
  const isAboutNamespaces = /namespace|[ug]id[ _]map|setgroups|RTM_NEWADDR|not permitted|mount proc/i.test(said);
  const fix = isAboutNamespaces ? namespaceFix() : '"legate doctor" tries it again.';
  return unavailable(`it failed to start (${oneLine(said, 300) || 'without a word'}). ${fix}`);
}

export function unavailable(problem: string): FailureError {
  return new SandboxUnavailable(problem);
}

function namespaceFix(): string {
  const has = (setting: string, value: string) =>
    readOrEmpty(`/proc/sys/${setting.replaceAll('.', '/')}`).trim() === value;
  const sysctl = (setting: string) =>
    `It needs user namespaces: run "sudo sysctl -w ${setting}", and keep that in /etc/sysctl.d.`;
  if (has('kernel.apparmor_restrict_unprivileged_userns', '1'))
    return sysctl('kernel.apparmor_restrict_unprivileged_userns=0');
  if (has('kernel.unprivileged_userns_clone', '0')) return sysctl('kernel.unprivileged_userns_clone=1');
  if (has('user.max_user_namespaces', '0')) return sysctl('user.max_user_namespaces=15000');
  return 'It needs user namespaces. In Docker, start the container with --security-opt for each of seccomp=unconfined, apparmor=unconfined and systempaths=unconfined.';
}

function find(name: string): string | undefined {
  return findExecutable(name, { PATH: SYSTEM_PATH });
}
