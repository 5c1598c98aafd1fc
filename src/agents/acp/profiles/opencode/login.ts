import { join } from 'node:path';
import { z } from 'zod';
import type { Environment } from '../../../../core/environment.ts';
import type { Invocation } from '../../../agent.ts';
import { readSettings } from '../../settings-files.ts';
import { ownConfig } from './config.ts';
import { configFolder, dataFolder } from './shell.ts';

const Logins = z.record(z.string(), z.object({ type: z.string() })).catch({});
const Provider = z.object({ options: z.object({ apiKey: z.string().optional() }).optional() });
const Config = z
  .object({ model: z.string().optional(), provider: z.record(z.string(), Provider).optional() })
  .catch({});

export function hasHostedLogin(env: Environment): boolean {
  return Boolean(env.OPENCODE_API_KEY) || 'opencode' in storedLogins(env);
}

/** The model's provider pays. A key in the settings comes before a stored login, and that before a variable. */
export function payer({ env, model }: Invocation): string | undefined {
  const files = ['config.json', 'opencode.json', 'opencode.jsonc'].map((name) => join(configFolder(env), name));
  const sources = [...[...files, env.OPENCODE_CONFIG ?? ''].map(readSettings), ownConfig(env)];
  const configs = sources.map((source) => Config.parse(source));
  const logins = storedLogins(env);
  const provider = (model ?? configs.findLast((config) => config.model)?.model)?.split('/')[0];
  if (!provider) {
    const names = Object.keys(logins);
    return names.length > 0 ? `the provider of the model that it used last (logins: ${names.join(', ')})` : undefined;
  }
  const at = `at the provider "${provider}"`;
  const key = configs.map((config) => config.provider?.[provider]?.options?.apiKey).findLast(Boolean);
  if (key) return `the key in ${/^\{env:(\w+)\}$/.exec(key)?.[1] ?? 'its settings'}, ${at}`;
  const login = logins[provider];
  if (login) return `its stored ${login.type === 'oauth' ? 'account' : 'key'}, ${at}`;
  const variable = `${provider.toUpperCase().replace(/\W/g, '_')}_API_KEY`;
  return env[variable] ? `the key in ${variable}, ${at}` : `your account ${at}`;
}

function storedLogins(env: Environment) {
  return Logins.parse(readSettings(join(dataFolder(env), 'auth.json')));
}
