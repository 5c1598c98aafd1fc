import type { Socket } from 'node:net';
import { StringDecoder } from 'node:string_decoder';
import type { Environment } from '../core/environment.ts';
import { messageOf } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { upgradeRequest } from '../core/protocol.ts';
import { shellQuote } from '../core/text.ts';
import { systemProgram } from './requirements.ts';

// The entry program is a shell script, since starting Node would cost more than the sandbox does.
// It tells the daemon what it was asked to run, and is told how. After the command it sends the end of the output,
// and prints what the daemon says of walls. Fields end with a NUL.

interface EntryKeys {
  /** The script shows this to the daemon. */
  script: string;
  /** The daemon shows this to the script, which would otherwise obey whoever has the port. */
  daemon: string;
}

export interface EntryRequest {
  cwd: string;
  argv: string[];
  env: Environment;
}

export interface Plan {
  unset: string[];
  set: Environment;
  /** With none, the command runs outside the sandbox. */
  wrapper?: string[];
  /** Printed before the command. */
  notice?: string;
  /** Called once, also if the script is killed. Gives what to print after the command. */
  finish?(ending?: { output: string; exitCode: number }): string;
}

const NOT_STARTED = 126;
/** A shell passes on variables with other names too, but can neither list nor unset them. */
export const SHELL_NAME = /^[A-Za-z_]\w*$/;

export function entryScript(port: number, keys: EntryKeys): string {
  const [bash, tee, tail] = ['bash', 'tee', 'tail'].map((name) => systemProgram(name));
  // With -p, bash takes no start-up file and no functions from the environment.
  return String.raw`#!${bash} -p
_gone() { echo "[sandbox] Legate's sandbox has ended, so the command did not run." >&2; exit ${NOT_STARTED}; }
{ exec 9<>/dev/tcp/127.0.0.1/${port}; } 2>/dev/null || _gone
printf %s '${upgradeRequest(keys.script)}' >&9
IFS= read -r -d '' _reply <&9 && [ "$_reply" = ${keys.daemon} ] || _gone
_variables=()
for _name in $(compgen -e); do _variables+=("$_name=${'$'}{!_name}"); done
printf '%s\0' "$PWD" $# "$@" "${'$'}{_variables[@]}" '' >&9
IFS= read -r -d '' _reply <&9 || _gone
eval "$_reply"
exec 7>&1 8>&2
_watch() { ${tee} /dev/fd/6 6>&1 >&$1 | ${tail} -c ${LIMITS.sandboxOutputBytes} >&9; printf '\0%s\0' ${keys.script} >&9; }
_run() { "${'$'}{_wrapper[@]}" "$@" 7>&- 8>&- 9>&-; }
if [ /dev/fd/1 -ef /dev/fd/2 ]; then _streams=1; _run "$@" > >(_watch 7) 2>&1
else _streams=2; _run "$@" > >(_watch 7) 2> >(_watch 8)
fi
_code=$?
printf '\0%s %s %s\0' ${keys.script} $_streams $_code >&9
IFS= read -r -d '' _reply <&9 && eval "$_reply"
exit $_code
`;
}

/** Speaks with one run of the entry program. */
export function serveEntry(socket: Socket, keys: EntryKeys, planFor: (request: EntryRequest) => Promise<Plan>): void {
  const decoder = new StringDecoder();
  let received = '';
  let plan: Plan | 'awaited' | undefined;
  let isOver = false;
  const finish = (ending?: { output: string; exitCode: number }) => {
    if (typeof plan !== 'object' || isOver) return '';
    isOver = true;
    try {
      return plan.finish?.(ending) ?? '';
    } catch (error) {
      return `[sandbox] ${messageOf(error)}`;
    }
  };
  const start = async (request: EntryRequest) => {
    plan = await planFor(request);
    if (socket.destroyed) finish();
    else socket.write(`${scriptOf(plan)}\0`);
  };

  socket.setNoDelay().write(`${keys.daemon}\0`);
  socket.on('end', () => socket.destroy()).on('close', () => finish());
  socket.on('data', (chunk: Buffer) => {
    received += decoder.write(chunk);
    if (received.length > LIMITS.sandboxRequestBytes) return void socket.destroy();
    const request = plan ? undefined : requestIn(received);
    const ending = plan && !isOver ? endingIn(received, keys.script) : undefined;
    if (request) {
      [plan, received] = ['awaited', ''];
      start(request).catch((error: unknown) =>
        socket.end(`${printing(`[sandbox] ${messageOf(error)}`)}\nexit ${NOT_STARTED}\0`),
      );
    } else if (ending) socket.end(`${printing(finish(ending))}\0`);
    // Without a byte to carry the acknowledgement, the script's next small write would wait 40 ms for it.
    else if (socket.writable) socket.write(' ');
  });
}

function requestIn(text: string): EntryRequest | undefined {
  if (!text.endsWith('\0\0')) return undefined;
  const [cwd = '', count, ...rest] = text.split('\0');
  const argv = rest.splice(0, Number(count));
  // An empty argument looks like the end.
  if (rest.length < 2) return undefined;
  const pairs = rest.slice(0, -2).map((pair) => [pair.slice(0, pair.indexOf('=')), pair.slice(pair.indexOf('=') + 1)]);
  return { cwd, argv, env: Object.fromEntries(pairs) };
}

function endingIn(text: string, key: string): { output: string; exitCode: number } | undefined {
  const [mark, streams, code] = new RegExp(`\0${key} (\\d) (\\d+)\0`).exec(text) ?? [];
  if (!mark) return undefined;
  const outputs = text.replace(mark, '').split(`\0${key}\0`);
  return outputs.length > Number(streams) ? { output: outputs.join('\n'), exitCode: Number(code) } : undefined;
}

function scriptOf({ unset, set, wrapper, notice }: Plan): string {
  const dropping = unset.filter((name) => !SHELL_NAME.test(name)).flatMap((name) => ['-u', name]);
  const start = dropping.length > 0 ? ['/usr/bin/env', ...dropping] : [];
  // Unset here and not by the sandbox, whose first process would still show them in /proc.
  return [
    ...unset.filter((name) => SHELL_NAME.test(name)).map((name) => `unset ${name}`),
    ...Object.entries(set).flatMap(([name, value]) =>
      SHELL_NAME.test(name) ? `export ${name}=${shellQuote(value)}` : [],
    ),
    printing(notice),
    wrapper ? `_wrapper=(${[...start, ...wrapper].map(shellQuote).join(' ')})` : 'exec "$@" 9>&-',
  ].join('\n');
}

function printing(text: string | undefined): string {
  return text ? `printf '%s\\n' ${shellQuote(text.replaceAll('\0', ''))} >&2` : '';
}
