import { join } from 'node:path';
import { shellQuote } from '../../../../core/text.ts';
import { contentName, writeWhole } from '../../../support-file.ts';

const READ_CALL = `
const { toolArgs } = JSON.parse(require('node:fs').readFileSync(0, 'utf8'));
const args = typeof toolArgs === 'string' ? JSON.parse(toolArgs) : toolArgs;
const answer = (fields) => process.stdout.write(JSON.stringify(fields));
`;

/** The flags that have Copilot run this script before each call of a tool. It is given `args`, and `answer` to call. */
export function hookFlags(folder: string, tool: string, script: string): string[] {
  const plugin = join(folder, contentName(tool, script));
  const file = join(plugin, 'hook.cjs');
  const bash = `exec ${shellQuote(process.execPath)} ${shellQuote(file)}`;
  const hooks = { preToolUse: [{ type: 'command', matcher: tool, bash }] };
  writeWhole(file, READ_CALL + script);
  writeWhole(join(plugin, 'hooks.json'), JSON.stringify({ version: 1, hooks }));
  writeWhole(join(plugin, 'plugin.json'), JSON.stringify({ name: `legate-${tool}`, hooks: 'hooks.json' }));
  return ['--plugin-dir', plugin];
}

/** Over ACP, Copilot pays no heed to `disabledSkills`. */
export function skillFlags(supportDir: string, disabled: string[] = []): string[] {
  if (disabled.length === 0) return [];
  const script = `if (${JSON.stringify(disabled)}.some((name) => name.toLowerCase() === String(args?.skill).toLowerCase())) {
  answer({ permissionDecision: 'deny', permissionDecisionReason: 'That skill is switched off in the settings.' });
}`;
  return hookFlags(supportDir, 'skill', script);
}
