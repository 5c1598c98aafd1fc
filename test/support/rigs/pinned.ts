import { fileURLToPath } from 'node:url';
import { requireSlowSet } from '../slow-set.ts';

/** Appears in the working folder if a hook, plugin or MCP server from `allowEverything` is ever run. */
export const TRIPWIRE = 'settings-ran-a-command';

export function pinnedProgram(name: string) {
  requireSlowSet(`the real ${name}`);
  return fileURLToPath(new URL(`../../agent-clis/node_modules/.bin/${name}`, import.meta.url));
}
