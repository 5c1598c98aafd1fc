import { join } from 'node:path';
import { z } from 'zod';
import type { Environment } from '../../../../core/environment.ts';
import type { Invocation } from '../../../agent.ts';
import type { Purpose } from '../../profile.ts';
import { readSettings } from '../../settings-files.ts';
import { geminiHome } from './shell.ts';

const Settings = z.object({ security: z.object({ auth: z.object({ selectedType: z.string() }) }) });
const Accounts = z.object({ active: z.string() });

/** The choice in the user's settings comes before any variable. */
export function payer({ env }: Invocation): string {
  const project = env.GOOGLE_CLOUD_PROJECT && `the Google Cloud project ${env.GOOGLE_CLOUD_PROJECT}`;
  switch (chosenLogin(env)) {
    case 'oauth-personal': {
      const account = Accounts.safeParse(readSettings(join(geminiHome(env), 'google_accounts.json'))).data?.active;
      return [`the Google account ${account ?? 'that is signed in'}`, project].filter(Boolean).join(', with ');
    }
    case 'vertex-ai':
      return `${project ?? 'the key in GOOGLE_API_KEY'}, on Vertex AI`;
    case 'cloud-shell':
    case 'compute-default-credentials':
      return "this machine's Google Cloud credentials";
    default: {
      const key = env.GEMINI_API_KEY
        ? 'the key in GEMINI_API_KEY'
        : 'the key that it has stored, or finds in a .env file';
      return env.GOOGLE_GEMINI_BASE_URL ? `${key}, at the server in GOOGLE_GEMINI_BASE_URL` : key;
    }
  }
}

/** A new session falls back on the API key by itself; a resumed one has to be told. */
export function needsKeyNamed({ resume, env }: Purpose): boolean {
  return Boolean(resume && env.GEMINI_API_KEY && !env.GOOGLE_GEMINI_BASE_URL && !chosenLogin(env));
}

function chosenLogin(env: Environment): string | undefined {
  return Settings.safeParse(readSettings(join(geminiHome(env), 'settings.json'))).data?.security.auth.selectedType;
}
