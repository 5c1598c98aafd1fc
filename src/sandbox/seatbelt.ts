import type { Environment } from '../core/environment.ts';
import { isInFolder } from '../workspace/moves.ts';
import { systemProgram } from './requirements.ts';
import { wrapCommandWithSandboxMacOS } from './runtime.ts';
import type { WrapperRequest } from './wrapper-request.ts';

/** Seatbelt can only hide a file, and git and npm then stop or lose their settings. These send them to its copy. */
const COPY_VARIABLES = { '/.gitconfig': 'GIT_CONFIG_GLOBAL', '/.npmrc': 'npm_config_userconfig' };
const DEVICES = ['/dev/stdout', '/dev/stderr', '/dev/null', '/dev/tty'];
/** The library guards names such as `.vscode` anywhere under the current folder, where packages have them too. */
const FOLDER_OF_NO_WORK = '/dev';

/** The shell line that runs `command` under Seatbelt, and the variables to set inside. */
export function seatbeltLine(command: string, request: WrapperRequest): { line: string; env: Environment } {
  const { rules, copies, network, tmp, sharedGit } = request;
  const shown = [...rules.readable, ...rules.writable, ...copies.map(({ copy }) => copy)];
  const hiddenInWork = rules.hidden.filter((path) => !rules.writable.some((each) => isInFolder(path, each)));
  const locks = sharedGit ? [`${sharedGit}/packed-refs.lock`] : [];
  const previous = process.cwd();
  process.chdir(FOLDER_OF_NO_WORK);
  try {
    const line = wrapCommandWithSandboxMacOS({
      command,
      binShell: systemProgram('bash'),
      maskedFileBinds: copies.map(({ path, copy }) => ({ realPath: path, fakePath: copy })),
      readConfig: { denyOnly: rules.hidden.flatMap(asPatterns), allowWithinDeny: shown.flatMap(asPatterns) },
      writeConfig: {
        allowOnly: [...rules.writable, ...locks, ...DEVICES].flatMap(asPatterns),
        denyWithinAllow: [...rules.readOnly, ...hiddenInWork].flatMap(asPatterns),
      },
      needsNetworkRestriction: true,
      httpProxyPort: network.hostPort,
      proxyAuthToken: network.password,
      allowLocalBinding: true,
      allowUnixSockets: request.allowsUnixSockets ? [tmp] : [],
      allowPty: true,
    });
    const redirected = Object.entries(COPY_VARIABLES).flatMap(([ending, name]) =>
      copies.filter(({ path }) => path.endsWith(ending)).map(({ copy }) => [name, copy]),
    );
    return { line, env: { ...Object.fromEntries(redirected), TMPDIR: tmp } };
  } finally {
    process.chdir(previous);
  }
}

/** The library takes a path with a bracket for a pattern, which `app/[id]` would not match. */
function asPatterns(path: string): string[] {
  if (!/[[\]*?]/.test(path)) return [path];
  const pattern = path.replaceAll('[', '[[]');
  return [pattern, `${pattern}/**`];
}
