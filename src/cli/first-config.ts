import { existsSync, writeFileSync } from 'node:fs';
import { type Home, makePrivateFolder } from '../config/home.ts';
import { CONFIG_TEMPLATE } from '../config/template.ts';
import { environmentOf } from '../core/environment.ts';
import { messageOf } from '../core/errors.ts';

/** Work in a home that has been used may rely on running unconfined, so only a new one gets the sandbox unasked. */
export function isNewHome(home: Home): boolean {
  return !existsSync(home.config) && !existsSync(home.database);
}

/** Writes the commented config. In a new home where the sandbox works, it turns that on. Says which it did. */
export async function writeFirstConfig(home: Home): Promise<{ sandbox: 'on' | 'off'; text: string }> {
  const isNew = isNewHome(home);
  makePrivateFolder(home.root);
  const problem = isNew
    ? await sandboxProblem(home)
    : 'this home has been used without it. "legate doctor" says how to turn it on.';
  const config = problem
    ? CONFIG_TEMPLATE
    : CONFIG_TEMPLATE.replace('# [sandbox]\n# mode = "off"', '[sandbox]\nmode = "on"');
  writeFileSync(home.config, config, { mode: 0o600, flag: 'wx' });
  return problem
    ? { sandbox: 'off', text: `Wrote ${home.config}. The sandbox is off: ${problem}` }
    : {
        sandbox: 'on',
        text: `Wrote ${home.config}. The sandbox is on, so children's commands and checks are confined.`,
      };
}

/** Why the sandbox does not work here, with the fix. */
export async function sandboxProblem(home: Home): Promise<string | undefined> {
  const [{ trySandbox }, { SandboxUnavailable }] = await Promise.all([
    import('../sandbox/try-sandbox.ts'),
    import('../sandbox/requirements.ts'),
  ]);
  return trySandbox(home, environmentOf(process.env)).then(
    () => undefined,
    (error: unknown) => (error instanceof SandboxUnavailable ? error.problem : messageOf(error)),
  );
}
