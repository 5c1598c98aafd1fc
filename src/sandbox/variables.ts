import type { Environment } from '../core/environment.ts';
import { secretsIn } from '../core/secrets/recognise.ts';

const PROVIDER =
  /^(ANTHROPIC|CLAUDE|OPENAI|AZURE_OPENAI|CODEX|GEMINI|GOOGLE|COPILOT|OPENCODE|OPENROUTER|AWS_BEARER)_\w*(KEY|TOKEN(_BEDROCK)?|SECRET|HEADERS|CONTENT|PASSPHRASE|PASSWORD)$/;
const KEY_OF_A_MODEL = /^(sk-|AIza)[\w-]{12,}$/;
/** A gateway's key can have any such name, and any value. A web framework's own SECRET_KEY is judged by its value. */
const KEY_NAME = /(^|_)(?<!(SECRET|PUBLIC|PUBLISHABLE)_)(KEY|TOKEN)$/;
/** Doors to a login that hold no secret themselves. */
const LOGIN_AGENTS = /^(SSH_AUTH_SOCK|GPG_AGENT_INFO|(GIT|SSH)_ASKPASS|DBUS_SESSION_BUS_ADDRESS)$/;
/** An address with a name alone, as in `ssh://git@host`, holds no secret unless that name is a token. */
const URL_LOGIN = /(:\/\/)(?:[^\s/:@]*:[^\s/@]+|[\w-]{16,})@/g;

/** Whether an agent may pay with it. No command gets one, not even outside the sandbox. */
export function isModelKey(name: string, value: string): boolean {
  return PROVIDER.test(name) || name.endsWith('_API_KEY') || KEY_OF_A_MODEL.test(value);
}

export function withoutLogins(text: string): string {
  return text.replace(URL_LOGIN, '$1');
}

/** What a command loses of its environment. An address stays, without its login. */
export function withheldFrom(env: Environment, kept: string[], isConfined: boolean) {
  const unset: string[] = [];
  const changed: Record<string, string> = {};
  for (const [name, value] of Object.entries(env)) {
    if (kept.includes(name)) continue;
    if (isModelKey(name, value) || (isConfined && (LOGIN_AGENTS.test(name) || KEY_NAME.test(name)))) unset.push(name);
    else if (isConfined && holdsKey(name, value)) {
      if (holdsKey(name, withoutLogins(value))) unset.push(name);
      else changed[name] = withoutLogins(value);
    }
  }
  return { unset, changed };
}

/** An install has husky write its hooks and git's config anew, and fails with it. A commit still runs the hooks. */
export function huskyVariables(command: string): Environment {
  const installs = /\b(npm|pnpm|yarn|bun) (i|ci|install|add)\b/.test(command);
  return installs && !/\bgit\b/.test(command) ? { HUSKY: '0' } : {};
}

/** A password that is an ordinary word, such as a test database's, is left. */
function holdsKey(name: string, value: string): boolean {
  return secretsIn({ [name]: value }).some(({ kind }) => kind === 'key');
}
