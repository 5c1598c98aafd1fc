import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { type Home, makePrivateFolder } from '../config/home.ts';
import { type Environment, without } from '../core/environment.ts';
import { shellQuote } from '../core/text.ts';
import { pathVariableOf } from '../system/executables.ts';
import { legateCommand } from '../system/installation.ts';

export const SESSION_VARIABLE = 'LEGATE_SESSION';
export const DEPTH_VARIABLE = 'LEGATE_DEPTH';

/** What ties a process to the host's own session, and Legate's own keys. Logins and providers stay. */
const HOST_MARKERS = [
  /^(CLAUDECODE|AI_AGENT|CLAUDE_PROJECT_DIR|CLAUDE_PID|CLAUDE_EFFORT)$/,
  /^CLAUDE_CODE_(SESSION_.*|ENTRYPOINT|EXECPATH|MESSAGING_.*|LAUNCHED_BY_.*|CHILD_.*|STARTER_.*|SSE_PORT|SIMPLE)$/,
  // These say that an app supplies the login, so the stored one would be ignored.
  /^CLAUDE_CODE_(.*_BY_HOST|HOST_.*|SDK_HAS_.*|.*_FILE_DESCRIPTOR)$/,
  /^CODEX_(THREAD_ID|SESSION_ID|SANDBOX.*|CI|MANAGED_BY_.*)$/,
  /^(GEMINI_CLI|GEMINI_CLI_IDE_.*|OPENCODE|OPENCODE_PID|COPILOT_CLI|COPILOT_AGENT_SESSION_ID)$/,
  /^(TMUX|TMUX_PANE|PWD|OLDPWD)$/,
  /^LEGATE_(TOKEN|CLUSTER_URL|TREE|SESSION|DEPTH|SANDBOX)$/,
];

export function withoutHostMarkers(env: Environment): Environment {
  return without(env, (name) => HOST_MARKERS.some((marker) => marker.test(name)));
}

/** The caller's environment as a child, or a check that runs for one, gets it. */
export function childEnvironment(
  env: Environment,
  home: Home,
  child: { sessionId?: string; depth: number },
): Environment {
  const path = pathVariableOf(env);
  // Last on PATH, so that `#!/usr/bin/env node` and `legate message` work under a GUI host's bare one.
  const folders = [env[path] ?? '/usr/bin:/bin', dirname(process.execPath), shimFolder(home)];
  return {
    ...withoutHostMarkers(env),
    ...markersFor(home, child),
    [path]: folders.join(delimiter),
  };
}

export function markersFor(home: Home, { sessionId, depth }: { sessionId?: string; depth: number }): Environment {
  return {
    LEGATE_HOME: home.root,
    [DEPTH_VARIABLE]: String(depth),
    ...(sessionId && { [SESSION_VARIABLE]: sessionId }),
  };
}

export function supportDirOf(agent: string, home: Home): string {
  return join(home.work, 'agents', agent);
}

const shimmed = new Set<string>();

function shimFolder(home: Home): string {
  const folder = join(home.work, 'bin');
  if (shimmed.has(folder)) return folder;
  makePrivateFolder(home.work);
  mkdirSync(folder, { recursive: true });
  const shim = join(folder, 'legate');
  writeFileSync(`${shim}.new`, `#!/bin/sh\nexec ${legateCommand().map(shellQuote).join(' ')} "$@"\n`, { mode: 0o700 });
  renameSync(`${shim}.new`, shim);
  shimmed.add(folder);
  return folder;
}
