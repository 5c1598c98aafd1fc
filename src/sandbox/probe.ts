import { existsSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { untilAborted } from '../core/until-aborted.ts';
import type { Spawn } from '../system/spawn.ts';
import { IS_LINUX, startFailure, systemProgram, unavailable } from './requirements.ts';

const SCRIPT = `
{ echo >"$1/written"; } 2>/dev/null
{ read -r line <"$2" && echo "read $line"; } 2>/dev/null
[ -z "$LEGATE_PROBE_API_KEY" ] || echo "saw a key"
[ "$3" ] && [ "$(readlink /proc/self/ns/net)" = "$3" ] && echo "has the network"
echo confined`;

/** Runs a real command that tries each wall. Programs can be installed and still not confine anything. */
export async function probe(
  program: string,
  folders: { hidden: string; readOnly: string },
  cwd: string,
  spawn: Spawn,
  limit: AbortSignal,
) {
  const secret = join(folders.hidden, 'probe');
  writeFileSync(secret, 'a hidden file\n');
  const network = IS_LINUX ? readlinkSync('/proc/self/ns/net') : '';
  const child = spawn({
    command: [program, systemProgram('bash'), '-c', SCRIPT, 'probe', folders.readOnly, secret, network],
    cwd,
    env: { PATH: '/usr/bin:/bin', LEGATE_PROBE_API_KEY: 'probe' },
  });
  child.stdin.end();
  const [said] = await untilAborted(Promise.all([text(child.stdout), child.exited]), limit).finally(() => child.end());
  const lines = said.trim().split('\n');
  if (lines.at(-1) !== 'confined') throw startFailure(child.stderrTail());
  const leaks = [...lines.slice(0, -1), ...(existsSync(join(folders.readOnly, 'written')) ? ['wrote outside'] : [])];
  if (leaks.length > 0) throw unavailable(`it does not hold: a command in it ${leaks.join(' and ')}.`);
}
