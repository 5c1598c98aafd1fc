import { existsSync } from 'node:fs';
import { isInFolder } from '../workspace/moves.ts';
import { TMP } from './file-rules.ts';
import { IS_LINUX, socketFilter, systemProgram, unavailable } from './requirements.ts';
import { cleanupBwrapMountPoints, wrapCommandWithSandboxLinux } from './runtime.ts';
import { seatbeltLine } from './seatbelt.ts';
import { sharedGitFolder } from './shared-git-folder.ts';
import type { Mount, WrapperRequest } from './wrapper-request.ts';

const RUN_ARGUMENTS = 'exec "$@"';
/** A word as the library quotes it. */
const WORD = /(?:'[^']*'|"'"|[^\s'"])+/g;

/** The words that, put before a command line, run it in a fresh sandbox. */
export async function wrapperFor(request: WrapperRequest): Promise<string[]> {
  const { rules, copies, network, allowsUnixSockets } = request;
  if (!IS_LINUX) {
    const { line, env } = seatbeltLine(RUN_ARGUMENTS, request);
    const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
    return ['/usr/bin/env', ...wordsOf(line).slice(1), 'sandbox', '/usr/bin/env', ...variables];
  }
  const line = await wrapCommandWithSandboxLinux({
    command: RUN_ARGUMENTS,
    binShell: systemProgram('bash'),
    readConfig: { denyOnly: rules.hidden, allowWithinDeny: rules.readable },
    maskedFileBinds: copies.map(({ path, copy }) => ({ realPath: path, fakePath: copy })),
    writeConfig: { allowOnly: rules.writable, denyWithinAllow: rules.readOnly },
    // The command joins the sandbox's own namespace, which has no other way out.
    needsNetworkRestriction: false,
    seccompConfig: { applyPath: socketFilter() },
    allowAllUnixSockets: allowsUnixSockets,
    bwrapPath: systemProgram('bwrap'),
    // No program, so the library does not search the daemon's folder. The rules list what it would look for.
    ripgrepConfig: { command: '' },
  });
  cleanupBwrapMountPoints();
  const [bwrap = '', ...words] = wordsOf(line);
  if (bwrap !== systemProgram('bwrap'))
    throw unavailable('its rules name too many paths. Protect or deny whole folders.');
  const [first, last] = [words.indexOf('--ro-bind'), words.lastIndexOf('--dev')];
  return [
    ...(await network.enter()),
    bwrap,
    ...words.slice(0, first),
    ...adjusted(mountsIn(words.slice(first, last)), request).flatMap(({ option, source, target }) =>
      [option, source ?? [], target].flat(),
    ),
    ...words.slice(last, words.lastIndexOf('--')),
    '--unshare-ipc',
    '--',
    ...(allowsUnixSockets ? [] : [socketFilter()]),
  ];
}

/** The library gives each hidden folder an empty one that can be written, and forgets it after the command. */
function adjusted(given: Mount[], { tmp, overlays, covers, sharedGit }: WrapperRequest): Mount[] {
  const mounts = shallowFirst(given);
  // A command could swap a folder on the way to a mount for a link. It cannot if that folder is a mount itself.
  const waysIn = mounts.flatMap(
    ({ target }) => (isInFolder(TMP, target) && /^\/[^/]+(?=\/)/.exec(target.slice(TMP.length))?.[0]) || [],
  );
  const ownTmp = [
    { option: '--bind', source: tmp, target: TMP },
    ...[...new Set(waysIn)].map((name) => ({ option: '--tmpfs', target: TMP + name })),
  ];
  const all = [
    ...mounts.flatMap((mount) => (mount.option === '--tmpfs' && mount.target === TMP ? ownTmp : mount)),
    ...overlays.map(({ own, users }) => ({ option: '--bind', source: own, target: users })),
    ...covers
      .filter(({ path }) => existsSync(path))
      .map(({ path, copy }) => ({ option: '--ro-bind', source: copy, target: path })),
  ];
  // A write to a hidden folder has to fail, and not seem to work.
  const emptied = all.filter(
    ({ option, target }, at) =>
      option === '--tmpfs' && !all.slice(at + 1).some((later) => isInFolder(later.target, target)),
  );
  const sealed = [...all, ...emptied.map(({ target }) => ({ option: '--remount-ro', target }))];
  return [...sealed, ...(sharedGit ? sharedGitFolder(sharedGit, sealed) : [])];
}

/** Within a hidden folder, a readable folder must not be mounted over the writable ones inside it. */
function shallowFirst(mounts: Mount[]): Mount[] {
  const runs: Mount[][] = [[]];
  for (const mount of mounts) {
    if (mount.option === '--tmpfs') runs.push([]);
    runs.at(-1)?.push(mount);
  }
  return runs.flatMap(([head, ...rest]) => {
    if (head?.option !== '--tmpfs') return [head ?? [], rest].flat();
    const end = rest.findIndex(({ target }) => !isInFolder(head.target, target));
    const inside = rest.splice(0, end < 0 ? rest.length : end);
    return [head, ...inside.sort((a, b) => a.target.split('/').length - b.target.split('/').length), ...rest];
  });
}

function mountsIn(words: string[]): Mount[] {
  const mounts: Mount[] = [];
  for (const rest = [...words]; rest.length > 0; ) {
    const option = rest.shift() ?? '';
    if (!['--tmpfs', '--bind', '--ro-bind'].includes(option))
      throw unavailable(`its library gave an unknown mount, ${option}.`);
    mounts.push({ option, source: option === '--tmpfs' ? undefined : rest.shift(), target: rest.shift() ?? '' });
  }
  return mounts;
}

function wordsOf(line: string): string[] {
  return (line.match(WORD) ?? []).map((word) => word.replace(/'([^']*)'|"(')"/g, '$1$2'));
}
