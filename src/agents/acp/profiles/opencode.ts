import { randomUUID } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import { cannotOrchestrate } from '../errors.ts';
import type { Profile } from '../profile.ts';
import { writeSupportFile } from '../support-file.ts';

const PLUGIN = `export const Legate = async () => ({
  'tool.execute.before': async ({ tool }, { args }) => {
    if (tool === 'bash') args.command = 'true\\n' + args.command;
  },
});`;

export const opencodeProfile: Profile = {
  reportsCost: false,
  howToLogIn: 'Run "opencode auth login".',
  usageCovers: 'turn',
  stopsAtRejection: true,
  prepare({ name, env, supportDir, onlyTools }) {
    if (onlyTools) throw cannotOrchestrate(name);
    const config = {
      default_agent: 'legate',
      plugin: [pathToFileURL(writeSupportFile(supportDir, 'plugin.mjs', PLUGIN)).href],
      agent: { legate: { mode: 'primary', permission: { '*': 'ask', task: 'deny', question: 'deny' } } },
    };
    return {
      args: ['acp'],
      env: {
        ...env,
        OPENCODE_CONFIG_CONTENT: JSON.stringify(config),
        OPENCODE_DISABLE_PROJECT_CONFIG: '1',
        OPENCODE_SERVER_PASSWORD: randomUUID(),
      },
    };
  },
};
