import { fileURLToPath } from 'node:url';

/** Appears in the working folder if a hook, plugin or MCP server from `allowEverything` is ever run. */
export const TRIPWIRE = 'settings-ran-a-command';

export function pinnedProgram(name: string) {
  return fileURLToPath(new URL(`../../agent-clis/node_modules/.bin/${name}`, import.meta.url));
}
