import { existsSync, realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import { type Environment, without } from '../../core/environment.ts';
import { LIMITS } from '../../core/limits.ts';
import { withoutProjectPath } from '../../workspace/search-path.ts';
import type { Invocation } from '../agent.ts';
import { foldersUpFrom } from '../repository-notes.ts';
import type { Account } from './protocol.ts';
import { configFolder, inOrigin, LOCAL_SETTINGS, projectAt, settingsIn, userSettings, userState } from './settings.ts';

const TOKEN = 'CLAUDE_CODE_OAUTH_TOKEN';
/** Claude Code as a host keeps the token from its MCP servers. Under this name a user hands it to Legate. */
const HANDED_TOKEN = 'CLAUDE_LEGATE_TOKEN';
const CREDENTIALS = ['ANTHROPIC_API_KEY', 'ANTHROPIC_AUTH_TOKEN', TOKEN];
const ANTHROPIC_VARIABLE = /^(ANTHROPIC_(API_KEY|AUTH_TOKEN|BASE_URL|\w*MODEL)|CLAUDE_CODE_OAUTH_TOKEN)$/;
const PROVIDER_VARIABLE =
  /^(ANTHROPIC_|AWS_|VERTEX_REGION_|CLOUD_ML_REGION$|GOOGLE_APPLICATION_CREDENTIALS$|CLAUDE_CODE_(OAUTH_TOKEN|USE_(BEDROCK|VERTEX|FOUNDRY|MANTLE)|SKIP_\w+_AUTH)$)/;

const TOKEN_ADVICE = `Claude Code as a host withholds ${TOKEN} from Legate: set ${HANDED_TOKEN} to the same value before you start it`;
export const HOW_TO_LOG_IN = `Run "claude auth login", or set ANTHROPIC_API_KEY where the host can pass it on. ${TOKEN_ADVICE}.`;

/** What has to be set so that a child pays as the user's own Claude Code does in that folder. */
export interface Login {
  env: Environment;
  apiKeyHelper?: string;
  /** The project's file that it comes from. */
  file?: string;
}

export async function loginFor({ cwd, project, env }: Invocation): Promise<Login> {
  const own = { ...env, ...userSettings(env).env };
  const local = await projectLogin(project && existsSync(project) ? project : cwd, env);
  const handed = own[TOKEN] ? undefined : env[HANDED_TOKEN];
  const login = { ...local, env: { ...(handed && { [TOKEN]: handed }), ...local.env } };
  const all = { ...own, ...login.env };
  return isDeclined(all) ? { ...login, env: { ...login.env, ANTHROPIC_API_KEY: '' } } : login;
}

export function describePayer(account: Account, login: Login, env: Environment): string | undefined {
  if (Object.keys(account).length === 0) return undefined;
  const { apiProvider = 'firstParty', tokenSource = 'none', apiKeySource = 'none', email, organization } = account;
  if (apiProvider !== 'firstParty') return `your ${apiProvider} account`;
  const variable = (name: string) => {
    const file = name in userSettings(env).env ? join(configFolder(env), 'settings.json') : undefined;
    return `${name}, from ${(login.env[name] && login.file) || file || 'the environment'}`;
  };
  if (tokenSource === 'ANTHROPIC_AUTH_TOKEN') return `the token in ${variable(tokenSource)}`;
  const instead = tokenSource === 'claude.ai' ? ', and not by your Claude subscription' : '';
  if (apiKeySource === 'ANTHROPIC_API_KEY') return `the API key in ${variable(apiKeySource)}${instead}`;
  if (apiKeySource === 'apiKeyHelper') return `the API key from your apiKeyHelper${instead}`;
  const isHanded = login.env[TOKEN] !== undefined && login.env[TOKEN] === env[HANDED_TOKEN];
  if (tokenSource === TOKEN) return `the subscription whose token is in ${variable(isHanded ? HANDED_TOKEN : TOKEN)}`;
  const plan = apiKeySource === 'none' ? `${account.subscriptionType ?? 'Claude'} subscription` : 'Console account';
  return `the ${plan} of ${email ?? 'your stored login'}${organization ? ` (${organization})` : ''}`;
}

/** A warning, if the login works in this shell and would not under Claude Code as the host. */
export function withheldToken(env: Environment): string | undefined {
  if (!env[TOKEN] || env[HANDED_TOKEN] || userSettings(env).env[TOKEN]) return undefined;
  return `${TOKEN_ADVICE}, or run "claude auth login". Otherwise the children that it starts have another login, or none.`;
}

/** In a terminal Claude Code asks once whether to use a key, and remembers a no. With `-p` it forgets. */
function isDeclined(env: Environment): boolean {
  const ending = env.ANTHROPIC_API_KEY?.trim().slice(-20);
  if (!ending) return false;
  const { customApiKeyResponses: answers, oauthAccount } = userState(env);
  const hasOtherLogin = oauthAccount || env[TOKEN] || existsSync(join(configFolder(env), '.credentials.json'));
  return Boolean(hasOtherLogin) && answers.rejected.includes(ending) && !answers.approved.includes(ending);
}

/** The login in the user's own settings for this project. One that came with the repository is never used. */
async function projectLogin(cwd: string, env: Environment): Promise<Login> {
  const project = projectAt(cwd);
  for (const folder of project.folders.map((each) => inOrigin(project, each)).reverse()) {
    const file = join(folder, LOCAL_SETTINGS);
    const { env: variables, apiKeyHelper } = settingsIn(folder, LOCAL_SETTINGS);
    const only = (names: RegExp) => without(variables, (name) => !names.test(name));
    if (!apiKeyHelper && Object.keys(only(PROVIDER_VARIABLE)).length === 0) continue;
    const { projects } = userState(env);
    const isTrusted = foldersUpFrom(folder).some((each) => projects[each]?.hasTrustDialogAccepted);
    const isOwn = existsSync(join(project.origin, '.git')) ? await isUntracked(folder, env) : isTrusted;
    if (!isOwn) continue;
    if (isTrusted) return { env: only(PROVIDER_VARIABLE), apiKeyHelper, file };
    // An archive can bring a `.git` too. So this file runs nothing, and its server gets no key but its own.
    if (!CREDENTIALS.some((name) => variables[name])) continue;
    const cleared = Object.fromEntries([...CREDENTIALS, 'ANTHROPIC_CUSTOM_HEADERS'].map((name) => [name, '']));
    return { env: { ...cleared, ...only(ANTHROPIC_VARIABLE) }, apiKeyHelper: '', file };
  }
  return { env: {} };
}

async function isUntracked(folder: string, env: Environment): Promise<boolean> {
  const file = join(folder, LOCAL_SETTINGS);
  if (realpathSync(file) !== file) return false;
  // Asked from within, so that a submodule answers for itself.
  const args = ['-c', 'core.fsmonitor=false', 'ls-files', '--', `:(top,icase)*${basename(file)}`];
  const options = {
    cwd: join(folder, '.claude'),
    env: withoutProjectPath(env, folder),
    extendEnv: false,
    reject: false,
  };
  const { exitCode, stdout } = await execa('git', args, { ...options, timeout: LIMITS.agentStartSeconds * 1000 });
  return exitCode === 0 && !/^(\.\.\/\.claude\/)?settings\.local\.json$/im.test(stdout);
}
