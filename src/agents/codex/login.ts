import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Failure, FailureError } from '../../core/failure.ts';
import { readOrEmpty } from '../../workspace/repository.ts';
import type { Invocation } from '../agent.ts';
import { modelFailure, notLoggedIn, RpcError } from '../failures.ts';
import type { AppServer } from './app-server.ts';
import { type CodexHome, ownHome } from './home.ts';
import { missingKey } from './model-errors.ts';
import { Account, type UserConfig } from './protocol.ts';
import type { Purpose } from './thread-settings.ts';

const KEYRING = /^\s*cli_auth_credentials_store\s*=\s*["'](keyring|auto)/m;
/** Codex checks a ChatGPT login with its server here. */
const CHECK_FAILED = /routing discovery (?:failed|timed out|unauthorized \((401)\))/;

/** `codex exec` takes this key, and the app server does not. It is used only where no login is stored. */
export function keyInPlaceOfLogin(invocation: Invocation): string | undefined {
  const key = invocation.env.CODEX_API_KEY;
  const home = ownHome(invocation);
  if (!key || existsSync(join(home, 'auth.json'))) return undefined;
  return KEYRING.test(readOrEmpty(join(home, 'config.toml'))) ? undefined : key;
}

/** A logged-out Codex would open a conversation all the same. */
export async function confirmAccount(server: AppServer, { name }: Purpose, home: CodexHome): Promise<void> {
  const reply = await server.call('account/read', {}).catch((error: unknown) => {
    const failed = error instanceof RpcError && CHECK_FAILED.exec(error.message);
    throw failed ? new FailureError(modelFailure(name, failed[1] ? 401 : undefined, failed.input)) : error;
  });
  const { account, requiresOpenaiAuth } = Account.parse(reply);
  if (requiresOpenaiAuth && !account) throw new FailureError(loginFailure(name, home));
}

export function confirmKey({ name, command, env }: Purpose, config: UserConfig, codexHome: string): void {
  const variable = config.model_providers?.[config.model_provider ?? '']?.env_key;
  // A wrapper or Codex's own .env may still supply it. If not, the first turn fails the same way.
  const mayBeSupplied = command.length > 1 || existsSync(join(codexHome, '.env'));
  if (variable && !env[variable] && !mayBeSupplied) throw new FailureError(missingKey(name, variable));
}

function loginFailure(name: string, { privateBecause }: CodexHome): Failure {
  const logIn = 'Run "codex login", or pipe an API key to "codex login --with-api-key".';
  if (!privateBecause) return notLoggedIn(name, logIn);
  return notLoggedIn(
    name,
    `${logIn} If you are logged in through the system keyring: because of ${privateBecause}, Legate runs it in a separate home, which that login does not reach. Set cli_auth_credentials_store = "file" and log in again.`,
  );
}
