import { isInFolder } from '../workspace/moves.ts';
import { type FileRules, TMP } from './file-rules.ts';
import type { Network } from './network.ts';
import { IS_LINUX, socketFilter, systemProgram, unavailable } from './requirements.ts';
import { cleanupBwrapMountPoints, wrapCommandWithSandboxLinux, wrapCommandWithSandboxMacOS } from './runtime.ts';

export interface WrapperRequest {
  rules: FileRules;
  /** Shown read-only in place of a path. Seatbelt cannot do that, and hides the path. */
  copies: { path: string; copy: string }[];
  /** A private folder that takes the place of one of the user's, where mounts are possible. */
  overlays: { own: string; users: string }[];
  tmp: string;
  allowsUnixSockets: boolean;
  network: Network;
}

interface Mount {
  option: string;
  source?: string;
  target: string;
}

const RUN_ARGUMENTS = 'exec "$@"';
/** A word as the library quotes it. */
const WORD = /(?:'[^']*'|"'"|[^\s'"])+/g;

/** The words that, put before a command line, run it in a fresh sandbox. */
export async function wrapperFor(request: WrapperRequest): Promise<string[]> {
  const { rules, copies, network, allowsUnixSockets } = request;
  const common = {
    command: RUN_ARGUMENTS,
    binShell: systemProgram('bash'),
    readConfig: { denyOnly: rules.hidden, allowWithinDeny: rules.readable },
    maskedFileBinds: copies.map(({ path, copy }) => ({ realPath: path, fakePath: copy })),
  };
  if (!IS_LINUX) {
    const line = wrapCommandWithSandboxMacOS({
      ...common,
      readConfig: { denyOnly: rules.hidden, allowWithinDeny: [...rules.readable, ...rules.writable] },
      writeConfig: {
        allowOnly: [...rules.writable, '/dev/stdout', '/dev/stderr', '/dev/null', '/dev/tty'],
        denyWithinAllow: rules.readOnly,
      },
      needsNetworkRestriction: true,
      httpProxyPort: network.hostPort,
      proxyAuthToken: network.password,
      allowLocalBinding: true,
      allowUnixSockets: allowsUnixSockets ? [request.tmp] : [],
      allowPty: true,
    });
    return ['/usr/bin/env', ...wordsOf(line).slice(1), 'sandbox', '/usr/bin/env', `TMPDIR=${request.tmp}`];
  }
  const line = await wrapCommandWithSandboxLinux({
    ...common,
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
function adjusted(given: Mount[], { tmp, overlays }: WrapperRequest): Mount[] {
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
  ];
  // A write to a hidden folder has to fail, and not seem to work.
  const emptied = all.filter(
    ({ option, target }, at) =>
      option === '--tmpfs' && !all.slice(at + 1).some((later) => isInFolder(later.target, target)),
  );
  return [...all, ...emptied.map(({ target }) => ({ option: '--remount-ro', target }))];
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
