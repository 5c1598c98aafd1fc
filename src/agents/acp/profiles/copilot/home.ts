import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { realPathOf } from '../../../../config/home.ts';
import type { Environment } from '../../../../core/environment.ts';
import { parseJson } from '../../../json-lines.ts';
import { readOrEmpty, writeWhole } from '../../support-file.ts';

const User = z.looseObject({ host: z.string(), login: z.string() });
const Tokens = z
  .record(z.string(), z.union([z.string(), z.object({ token: z.string() }).transform(({ token }) => token)]))
  .catch({});
const State = z
  .object({
    lastLoggedInUser: User.optional(),
    loggedInUsers: z.array(User).optional(),
    authTokens: Tokens,
    copilotTokens: Tokens,
  })
  .catch({ authTokens: {}, copilotTokens: {} });
const Settings = z.object({ model: z.string().optional() }).catch({});

/** Transcripts can hold keys, so they stay where Copilot always keeps them. */
const TRANSCRIPTS = 'session-state';
const SHARED_FILES = ['providers.json', 'copilot-instructions.md', TRANSCRIPTS];
const TOKEN_VARIABLES = ['COPILOT_GITHUB_TOKEN', 'GH_TOKEN', 'GITHUB_TOKEN'];

/**
 * The variables that give Copilot a home of Legate's own. The user's home holds saved approvals, trusted folders,
 * hooks and plugins, and no flag turns those off. Only the login, the model, instructions and transcripts are carried over.
 */
export function privateHome(env: Environment, supportDir: string): Environment {
  const own = ownHome(env);
  const home = privateFolder(supportDir);
  const { authTokens, copilotTokens, ...users } = State.parse(readJson(join(own, 'config.json')));
  writeWhole(join(home, 'config.json'), JSON.stringify(users));
  writeWhole(join(home, 'settings.json'), JSON.stringify(Settings.parse(readJson(join(own, 'settings.json')))));
  rmSync(join(home, 'permissions-config.json'), { force: true });
  mkdirSync(join(own, TRANSCRIPTS), { recursive: true, mode: 0o700 });
  for (const name of SHARED_FILES) {
    const [link, target] = [join(home, name), join(own, name)];
    // Another Copilot may be using the link at this moment.
    if (existsSync(link) && realPathOf(link) === realPathOf(target)) continue;
    rmSync(link, { force: true });
    if (existsSync(target)) symlinkSync(target, link);
  }
  // Where there is no keychain the token is in the file. It is passed on in memory, so that no copy is left on disk.
  const token = { ...copilotTokens, ...authTokens }[`${users.lastLoggedInUser?.host}:${users.lastLoggedInUser?.login}`];
  const hasToken = TOKEN_VARIABLES.some((variable) => env[variable]);
  return { COPILOT_HOME: home, ...(token && !hasToken && { COPILOT_GITHUB_TOKEN: token }) };
}

export function ownHome(env: Environment): string {
  return env.COPILOT_HOME ?? join(env.HOME ?? homedir(), '.copilot');
}

export function privateFolder(supportDir: string): string {
  return join(supportDir, 'home');
}

/** Copilot heads its files with comment lines. */
function readJson(path: string): unknown {
  return parseJson(readOrEmpty(path).replace(/^\s*\/\/.*$/gm, ''));
}
