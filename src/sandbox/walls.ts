import { existsSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { LIMITS } from '../core/limits.ts';
import { oneLine } from '../core/text.ts';
import { isInFolder } from '../workspace/moves.ts';
import { readOrEmpty } from '../workspace/repository.ts';
import { localServices } from './domains.ts';
import { accessTo, type FileRules, type Layout, TMP } from './file-rules.ts';
import { IS_LINUX } from './requirements.ts';
import type { SandboxSettings } from './settings.ts';

/** A confined command that has ended, and what it ran under. */
interface Attempt {
  command: string;
  cwd: string;
  output: string;
  hasFailed: boolean;
  /** What the proxy turned away while it ran. */
  refused: string[];
  withheld: string[];
  rules: FileRules;
  layout: Pick<Layout, 'workspace' | 'isReadOnly' | 'tmp' | 'userHome'>;
  settings: SandboxSettings;
}

export interface Explanation {
  /** Each says what was blocked, and the setting that opens it. */
  walls: string[];
  /** What may be the sandbox's doing, and may as well be the code's. */
  hints: string[];
  /** The only walls are domains, and the output says nothing of them. */
  wentUnnoticed?: boolean;
}

const CANNOT_WRITE = IS_LINUX ? /read-only file ?system|EROFS/i : /operation not permitted|EPERM/i;
const IS_MOUNTED = /resource busy|EBUSY/i;
const CANNOT_READ =
  /no such file|ENOENT|not found|cannot find|does not exist|can(no|')t open|permission denied|EACCES|not permitted/i;
const NO_ROUTE =
  /EAI_AGAIN|ENETUNREACH|network is unreachable|failure in name resolution|could not resolve host|dial udp \S+:53/i;
const REFUSED = /ECONNREFUSED|connection refused|failed to connect|could(n't| not) connect/i;
const UNIX_SOCKET =
  /(listen|connect) EPERM|(sock(et)?|\.pipe|AF_UNIX)\b[\s\S]{0,300}?operation not permitted|operation not permitted.{0,80}\bsock/i;
const CANNOT_SIGN = /gpg failed to sign|Couldn't (load public key|get agent socket)|failed to get the ssh fingerprint/;
const NO_FILE_TO_GIT = /^error: (.+): (?:can only add regular files|unsupported file type)/;
const PROXY_REFUSED = /\b403\b|forbidden|proxy|tunnel|allowlist/i;
const READ_ONLY_WALL =
  'The workspace cannot be written in read_only mode. /tmp can; permission_mode "auto" opens the workspace.';
const UNNAMED_WALL = 'A path outside the workspace cannot be written. Add its folder to sandbox.writable.';
const MAX_LINE = 1000;

/** Tools report a wall as an ordinary error, so each error is held against the rules before it is called one. */
export function explain(attempt: Attempt): Explanation {
  const output = stripVTControlCharacters(attempt.output);
  const lines = [...new Set(output.split('\n'))].map((line) => line.slice(0, MAX_LINE));
  const local = localWalls(attempt, lines);
  const files = lines.flatMap(
    (line) => writeWall(line, attempt) ?? gitWall(line, attempt) ?? readWall(line, attempt) ?? [],
  );
  // Some programs name no path.
  if (files.length === 0 && IS_LINUX && attempt.hasFailed && CANNOT_WRITE.test(output))
    files.push(attempt.layout.isReadOnly ? READ_ONLY_WALL : UNNAMED_WALL);
  const walls = [
    ...attempt.refused.map(
      (address) => `${oneLine(address, 200)} is not a listed domain. Add it to sandbox.allowed_domains.`,
    ),
    ...files,
    ...local.walls,
    ...(attempt.hasFailed ? failureWalls(output, attempt) : []),
  ];
  const { refused } = attempt;
  const isNoticed = PROXY_REFUSED.test(output) || refused.some((address) => output.includes(address));
  return {
    walls: [...new Set(walls)].slice(0, LIMITS.reportedWalls),
    hints: walls.length > 0 ? [] : local.hints,
    wentUnnoticed: walls.length === refused.length && !isNoticed,
  };
}

/** What is printed after a command's own output. */
export function noticeOf({ walls, hints }: Explanation, wayOut?: string): string {
  const lines =
    walls.length > 0 ? ['The sandbox blocked this, which is no fault of the code:', ...walls, wayOut ?? []] : hints;
  return lines
    .flat()
    .map((line) => `[sandbox] ${line}`)
    .join('\n');
}

/** For a command that is let out: a file that it names in /tmp is not where it will look. */
export function tmpNotice(command: string, tmp: string): string | undefined {
  const path = command
    .match(/\/tmp\/[\w./-]+/g)
    ?.find((each) => !existsSync(each) && existsSync(join(tmp, each.slice('/tmp/'.length))));
  return path && `This command runs outside the sandbox, where ${path} is ${join(tmp, path.slice('/tmp/'.length))}.`;
}

function writeWall(line: string, attempt: Attempt): string | undefined {
  const { rules, layout, hasFailed } = attempt;
  const isRefused = CANNOT_WRITE.test(line);
  if (!isRefused && !IS_MOUNTED.test(line)) return undefined;
  // A line may start with the name of the program that complains.
  const paths = pathsIn(line.replace(/^\S*sh: /, ''), attempt).reverse();
  const guarded = paths.find((path) =>
    rules.readOnly.some((each) => isInFolder(each, path) || (!isRefused && isInFolder(path, each))),
  );
  if (guarded && !layout.isReadOnly) {
    return `${shown(guarded)} cannot be changed: it is protected, or holds settings of git, an agent or CI.`;
  }
  if (!isRefused) return undefined;
  const path = paths.find(
    (each) => accessTo(each, rules) !== 'write' && (!isInFolder(layout.workspace, each) || hasFailed),
  );
  if (!path) return undefined;
  if (layout.isReadOnly && isInFolder(layout.workspace, path)) return READ_ONLY_WALL;
  return `${shown(path)} cannot be written. Add its folder to sandbox.writable.`;
}

function gitWall(line: string, { rules }: Attempt): string | undefined {
  if (CANNOT_SIGN.test(line))
    return 'Git cannot sign, since your keys are hidden. Commit with --no-gpg-sign, or outside the sandbox.';
  const name = NO_FILE_TO_GIT.exec(line)?.[1];
  if (!name || !rules.hidden.some((path) => path.endsWith(`/${name}`))) return undefined;
  return `${shown(name)} is tracked, and a Read deny rule hides it from git too. Give git the other files by name, or add the path ':(top,exclude)${shown(name)}'.`;
}

function readWall(line: string, attempt: Attempt): string | undefined {
  if (!CANNOT_READ.test(line)) return undefined;
  const { rules, layout, command } = attempt;
  // Git says so of each tracked file in a hidden folder, and goes on.
  if (/^(warning: .*|[^:]+): Permission denied$/.test(line) && /\bgit\b/.test(command)) return undefined;
  const path = pathsIn(line, attempt).find(
    (each) => each !== TMP && accessTo(each, rules) === 'none' && existsSync(each),
  );
  if (!path) return undefined;
  const isHidden = rules.hidden.some((hidden) => hidden !== TMP && isInFolder(hidden, path));
  if (isHidden)
    return `${shown(path)} is hidden: it is a credential, a denied path or Legate's own. sandbox.readable opens a credential.`;
  return `${shown(path)} is in the machine's /tmp, and commands have their own, which is ${layout.tmp} to other tools. Or add it to sandbox.readable.`;
}

function localWalls({ command, hasFailed, output, settings }: Attempt, lines: string[]): Explanation {
  const refusals = lines.filter((line) => REFUSED.test(line));
  // `curl -s` fails without a word.
  const isSilent = hasFailed && output.trim() === '' && /\bcurl\b/.test(command);
  if (!IS_LINUX || (refusals.length === 0 && !isSilent)) return { walls: [], hints: [] };
  const listed = localServices(settings.allowedDomains).map(({ port }) => port);
  const named = [...[...refusals, command].join('\n').matchAll(/(?::|port[ =]|', )(\d{2,5})\b/gi)].map(([, port]) =>
    Number(port),
  );
  const ports = named.filter((port) => !listed.includes(port)).filter(isListening());
  const hint =
    'The sandbox has a localhost of its own, and a command ends with all that it started. Keep a server up with "legate exec -- COMMAND". A service of the machine needs "localhost:PORT" in sandbox.allowed_domains.';
  return {
    walls: ports.map(
      (port) =>
        `The machine's own service on port ${port} is out of reach. Add "localhost:${port}" to sandbox.allowed_domains.`,
    ),
    hints: hasFailed ? [hint] : [],
  };
}

function failureWalls(output: string, { withheld, refused, settings }: Attempt): string[] {
  const words = new Set(output.match(/\w+/g));
  return [
    ...withheld
      .filter((name) => words.has(name))
      .map((name) => `The secret in ${name} is withheld from commands. Add its name to sandbox.variables.`),
    refused.length === 0 &&
      NO_ROUTE.test(output) &&
      'There is no network but the proxy in HTTPS_PROXY, which this program did not use. It reaches sandbox.allowed_domains.',
    !settings.allowsUnixSockets &&
      UNIX_SOCKET.test(output) &&
      "Unix sockets are blocked. sandbox.unix_sockets = true allows a command its own, but not the machine's, such as Docker's.",
  ].filter((wall) => typeof wall === 'string');
}

function isListening(): (port: number) => boolean {
  const table = readOrEmpty('/proc/net/tcp') + readOrEmpty('/proc/net/tcp6');
  const ports = [...table.matchAll(/^\s*\d+: \w+:(\w+) \S+ 0A /gm)].map(([, hex = '']) => Number.parseInt(hex, 16));
  return (port) => ports.includes(port);
}

/** What may be a path: a quoted text, or a word with a slash or a dot. */
function pathsIn(line: string, { cwd, layout }: Attempt): string[] {
  const quoted = [...line.matchAll(/['"`‘]([^'"`‘’]+)['"`’]/g)].map(([, text = '']) => text);
  const words = line.replace(/['"`‘][^'"`‘’]+['"`’]/g, ' ').split(/[\s:,()[\]]+/);
  return [...words.filter((word) => /\/|\.\w/.test(word)), ...quoted]
    .filter((text) => !text.includes('\0'))
    .map((text) => text.replace(/^~(?=\/)/, () => layout.userHome))
    .map((text) => (isAbsolute(text) ? resolve(text) : resolve(cwd, text)));
}

function shown(path: string): string {
  return oneLine(path, 200);
}
