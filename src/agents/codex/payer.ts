import type { Invocation } from '../agent.ts';
import { keyInPlaceOfLogin } from './login.ts';
import { greet, startServer } from './open-thread.ts';
import { Account } from './protocol.ts';

const STORED_LOGINS: Record<string, string> = {
  apiKey: 'the API key stored by "codex login"',
  amazonBedrock: 'your Amazon Bedrock credentials',
  gcp: 'your Google Cloud credentials',
};

export function payer(invocation: Invocation): Promise<string | undefined> {
  return startServer(invocation, async (server) => {
    const { config } = await greet(server, invocation);
    const { account, requiresOpenaiAuth } = Account.parse(await server.call('account/read', {}));
    await server.close();
    const provider = config.model_provider ?? 'openai';
    // A provider's own key comes before any login.
    const variable = config.model_providers?.[provider]?.env_key;
    if (variable) return `the key in ${variable}, at the provider "${provider}"`;
    if (!account) return requiresOpenaiAuth ? undefined : `whoever runs the provider "${provider}"`;
    if (keyInPlaceOfLogin(invocation)) return 'the key in CODEX_API_KEY';
    if (account.type !== 'chatgpt') return STORED_LOGINS[account.type];
    return `the ChatGPT ${account.planType ?? 'unknown'} plan of ${account.email ?? 'the stored login'}`;
  });
}
