import { chmodSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { codex } from '../../../src/agents/codex/adapter.ts';
import { startCodex, startCodexCodeMode } from '../../support/rigs/codex.ts';
import { writeFiles } from '../../support/scratch.ts';

export const codexPlain = { adapter: codex, startRig: startCodex };
export const codexCodeMode = { adapter: codex, startRig: startCodexCodeMode };

/** A PNG, in base64. */
export const PIXEL = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==';

export const MODES = [
  ['plain tools', codexPlain],
  ['code mode', codexCodeMode],
];

/**
 * Codex has no switch for these two tools, so it offers them even in a one-shot question. The contract, which goes by
 * names, is shown the rest; gate.test.ts calls these and shows that they reach nothing.
 */
export function apartFromInertTools({ adapter, startRig }) {
  const inert = ['apply_patch', 'read_mcp_resource'];
  const shown = (request) => ({ ...request, tools: request.tools.filter((tool) => !inert.includes(tool)) });
  return {
    adapter,
    async startRig(options) {
      const rig = await startRig(options);
      return {
        ...rig,
        get oneShotRequests() {
          return rig.oneShotRequests.map(shown);
        },
      };
    },
  };
}

/** The command of a Codex that is sent `to` wherever Legate says `from`. */
export function misheard(rig, from: string, to: string) {
  return [process.execPath, fileURLToPath(new URL('mishear.mjs', import.meta.url)), from, to, rig.program];
}

/** One whole turn, whose requests get these decisions in order. */
export async function turn(child, decisions: ('allow' | 'reject')[] = [], message = 'go') {
  child.send(message);
  for (const decision of decisions) (await child.nextRequest())[decision]('not today');
  return child.turnEnd();
}

export function failedTurn(child, message = 'go') {
  child.send(message);
  return child.failure();
}

/** An entry program that confines nothing, and logs its arguments. */
export function loggingSandbox({ root }) {
  const shimDir = join(root, `it's "$shims"`);
  const log = join(root, 'entered');
  writeFiles(shimDir, { entry: `#!/bin/sh\nprintf '%s\\0' "$@" '' >> ${log}\nexec "$@"\n` });
  chmodSync(join(shimDir, 'entry'), 0o755);
  const calls = () => (existsSync(log) ? readFileSync(log, 'utf8').split('\0\0').slice(0, -1) : []);
  return {
    sandbox: { program: join(shimDir, 'entry'), tmp: root, shimDir },
    entered: () => calls().map((call) => call.split('\0')),
  };
}

export function filesHolding(folder: string, text: string) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return files.map((file) => join(file.parentPath, file.name)).filter((path) => readFileSync(path).includes(text));
}
