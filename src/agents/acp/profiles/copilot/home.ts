import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { realPathOf } from '../../../../config/home.ts';
import type { Environment } from '../../../../core/environment.ts';
import type { Invocation } from '../../../agent.ts';
import { contentName, writeWhole } from '../../../support-file.ts';
import { readSettings } from '../../settings-files.ts';
import { ProjectSettings } from './project.ts';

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
const Settings = ProjectSettings.extend({
  skillDirectories: z.array(z.string()).optional().catch(undefined),
  includeCoAuthoredBy: z.boolean().optional().catch(undefined),
  subagents: z.unknown().optional(),
}).catch({});
type Settings = z.infer<typeof Settings>;

/** Transcripts can hold keys, so they stay where Copilot always keeps them. */
const TRANSCRIPTS = 'session-state';
const SHARED_FILES = ['providers.json', 'copilot-instructions.md', 'instructions', 'agents', TRANSCRIPTS];
const TOKEN_VARIABLES = ['COPILOT_GITHUB_TOKEN', 'GH_TOKEN', 'GITHUB_TOKEN'];
const PROVIDER_VARIABLES = ['API_KEY_COMMAND', 'BEARER_TOKEN', 'API_KEY'].map((name) => `COPILOT_PROVIDER_${name}`);

/** The user's harmless settings, with the repository's on top. Lists of what is switched off add up. */
export function settingsFor(env: Environment, project: ProjectSettings[]): Settings {
  const own = Settings.parse(readSettings(join(ownHome(env), 'settings.json')));
  const all = [own, ...project];
  const last = (key: 'model' | 'effortLevel' | 'contextTier') => all.findLast((layer) => layer[key])?.[key];
  const joined = (key: 'deniedUrls' | 'disabledSkills' | 'disabledMcpServers') =>
    all.flatMap((layer) => layer[key] ?? []);
  return {
    ...own,
    model: last('model'),
    effortLevel: last('effortLevel'),
    contextTier: last('contextTier'),
    deniedUrls: joined('deniedUrls'),
    disabledSkills: joined('disabledSkills'),
    disabledMcpServers: joined('disabledMcpServers'),
  };
}

/**
 * The variables that give Copilot a home of Legate's own, one for each set of settings. The user's home holds saved
 * approvals, trusted folders, hooks and plugins, and no flag turns those off.
 */
export function privateHome(env: Environment, supportDir: string, settings: Settings): Environment {
  const own = ownHome(env);
  const home = join(supportDir, contentName('home', JSON.stringify(settings)));
  const { authTokens, copilotTokens, ...users } = stateOf(env);
  writeWhole(join(home, 'config.json'), JSON.stringify(users));
  writeWhole(join(home, 'settings.json'), JSON.stringify(settings));
  rmSync(join(home, 'permissions-config.json'), { force: true });
  mkdirSync(join(own, TRANSCRIPTS), { recursive: true, mode: 0o700 });
  for (const name of SHARED_FILES) {
    const [link, target] = [join(home, name), join(own, name)];
    // Another Copilot may be using the link at this moment.
    if (existsSync(link) && realPathOf(link) === realPathOf(target)) continue;
    rmSync(link, { force: true, recursive: true });
    if (existsSync(target)) symlinkSync(target, link);
  }
  // Where there is no keychain the token is in the file. It is passed on in memory, so that no copy is left on disk.
  const token = { ...copilotTokens, ...authTokens }[`${users.lastLoggedInUser?.host}:${users.lastLoggedInUser?.login}`];
  const hasToken = TOKEN_VARIABLES.some((variable) => env[variable]);
  const skills = [join(own, 'skills'), ...(settings.skillDirectories ?? []), env.COPILOT_SKILLS_DIRS];
  return {
    COPILOT_HOME: home,
    COPILOT_SKILLS_DIRS: skills.filter(Boolean).join(','),
    ...(token && !hasToken && { COPILOT_GITHUB_TOKEN: token }),
  };
}

export function ownHome(env: Environment): string {
  return env.COPILOT_HOME ?? join(env.HOME ?? homedir(), '.copilot');
}

/** In the order that `copilot help environment` gives. */
export function payer({ env }: Invocation): string {
  if (env.COPILOT_PROVIDER_BASE_URL) {
    const variable = PROVIDER_VARIABLES.find((name) => env[name]);
    return `${variable ? `the key in ${variable}, at` : 'whoever runs'} the server in COPILOT_PROVIDER_BASE_URL`;
  }
  const variable = TOKEN_VARIABLES.find((name) => env[name]);
  if (variable) return `the GitHub account of the token in ${variable}`;
  const user = stateOf(env).lastLoggedInUser;
  return user ? `the GitHub account ${user.login} at ${user.host}` : 'the GitHub account that "gh" is signed in to';
}

function stateOf(env: Environment) {
  return State.parse(readSettings(join(ownHome(env), 'config.json')));
}
