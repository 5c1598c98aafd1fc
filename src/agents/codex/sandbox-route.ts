import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import type { Environment } from '../../core/environment.ts';
import { type Failure, FailureError } from '../../core/failure.ts';
import { shellQuote } from '../../core/text.ts';
import type { Launch, SandboxEntry } from '../agent.ts';
import { RpcError } from '../failures.ts';
import type { AppServer } from './app-server.ts';

/**
 * Codex runs commands in an "environment", a server that it starts and sends each argument list to. Legate's is Codex's
 * own `exec-server`, behind a relay that puts the sandbox's entry program first in each list.
 */
export const SANDBOX_ENVIRONMENT = 'legate';

/** Codex lets its `.env` file set any variable but those with this prefix. */
const RELAY_VARIABLE = 'CODEX_LEGATE_RELAY';

/** The local environment stays defined, since MCP servers start there. No turn selects it. */
export const ENVIRONMENTS_TOML = stringify({
  default: SANDBOX_ENVIRONMENT,
  environments: [{ id: SANDBOX_ENVIRONMENT, program: '/bin/sh', args: ['-c', `. "$${RELAY_VARIABLE}"`] }],
});

/**
 * Writes the relay, and gives the variable that names it. It is a shell loop, and runs the binary that started it, since
 * Node would cost 40 MB a session for each. Quotes within JSON strings are escaped, so no command can pass for a key.
 */
export function writeRelay({ program, shimDir }: SandboxEntry): Environment {
  const relay = join(shimDir, 'codex-relay.sh');
  // With the user's home the server would offer the MCP servers of projects that are trusted there.
  const emptyHome = join(shimDir, 'codex-home');
  mkdirSync(emptyHome, { recursive: true });
  writeFileSync(
    relay,
    `codex=/proc/$PPID/exe
[ -x "$codex" ] || codex=$(ps -o comm= -p $PPID)
while IFS= read -r line; do
  case $line in *'"method":"process/start"'*)
    case $line in *'"argv":['*) ;; *) exit 1 ;; esac
    printf '%s"argv":[%s,' "\${line%%'"argv":['*}" ${shellQuote(JSON.stringify(program))}
    line=\${line#*'"argv":['}
  esac
  printf '%s\\n' "$line"
done | CODEX_HOME=${shellQuote(emptyHome)} "$codex" exec-server --listen stdio
`,
  );
  return { [RELAY_VARIABLE]: relay };
}

/** For `thread/start`, and for each `turn/start`, since a resumed thread has the environments that it had before. */
export function selectedEnvironments({ sandbox, cwd }: Pick<Launch, 'sandbox' | 'cwd'>) {
  return sandbox && [{ environmentId: SANDBOX_ENVIRONMENT, cwd }];
}

export async function confirmRoute(server: AppServer, name: string): Promise<void> {
  await server.call('environment/info', { environmentId: SANDBOX_ENVIRONMENT }).catch((error: unknown) => {
    if (!(error instanceof RpcError)) throw error;
    throw new FailureError({
      kind: 'sandbox_unavailable',
      message: `${name} cannot send its commands through the sandbox (${error.message}). Update it, and do not set CODEX_HOME in agents.${name}.command; or set sandbox.mode = "off".`,
    });
  });
}

export function leftRoute(name: string): Failure {
  return {
    kind: 'sandbox_skipped',
    message: `${name} was about to run a command outside the sandbox, so it was stopped. Use the version that "legate doctor" names, or another agent.`,
  };
}
