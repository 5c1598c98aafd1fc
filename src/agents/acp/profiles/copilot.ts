import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { without } from '../../../core/environment.ts';
import { foldersUpFrom } from '../../repository-notes.ts';
import { cannotOrchestrate, failureInWords, gateUnconfirmed } from '../errors.ts';
import type { Profile } from '../profile.ts';

export const copilotProfile: Profile = {
  reportsCost: false,
  howToLogIn: 'Run "copilot login".',
  usageCovers: 'process',
  stopsAtRejection: true,
  prepare({ name, cwd, env, onlyTools }) {
    if (onlyTools) throw cannotOrchestrate(name);
    const hooks = foldersUpFrom(cwd)
      .map((folder) => join(folder, '.github', 'hooks'))
      .find(existsSync);
    if (hooks) throw gateUnconfirmed(name, `the hooks in ${hooks} can allow any action. Choose another agent.`);
    return { args: ['--acp', '--no-auto-update'], env: without(env, (variable) => variable === 'COPILOT_ALLOW_ALL') };
  },
  failureIn: (name, words) => (words.startsWith('Error: ') ? failureInWords(name, words) : undefined),
};
