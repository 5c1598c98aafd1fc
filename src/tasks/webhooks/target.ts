import { lookup } from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';
import { keyIn } from '../../config/key-file.ts';
import { LegateError } from '../../core/errors.ts';
import { requireTopLevel } from '../../sessions/authority.ts';
import type { Caller } from '../../sessions/caller.ts';
import type { SessionServices } from '../../sessions/services.ts';

export type Resolver = (host: string) => Promise<{ address: string; family: number }[]>;

/** Link-local addresses, and the two places outside them where clouds hand out a machine's credentials. */
const REFUSED = new BlockList();
REFUSED.addSubnet('169.254.0.0', 16);
REFUSED.addSubnet('fe80::', 10, 'ipv6');
REFUSED.addSubnet('64:ff9b::a9fe:0', 112, 'ipv6');
REFUSED.addAddress('fd00:ec2::254', 'ipv6');
REFUSED.addAddress('100.100.100.200');

/** What can be told about a webhook before its name is resolved. */
export function requireWebhook(
  url: string,
  caller: Caller,
  { store, home }: Pick<SessionServices, 'home' | 'store'>,
): void {
  requireTopLevel(caller, 'set a webhook');
  requireReachable(hostOf(new URL(url)));
  if (store.secrets.redact(url) !== url) {
    throw new LegateError(
      'invalid',
      'The webhook address holds a secret from the environment, and Legate stores none. Leave it out, and check the signature instead.',
    );
  }
  // So that the receiver can be given the key before the first post.
  keyIn(home.webhookKey);
}

/** The addresses to connect to. They are resolved once, so a name cannot change between the check and the post. */
export async function addressesOf(url: URL, resolve: Resolver = (host) => lookup(host, { all: true })) {
  const addresses = await resolve(hostOf(url));
  for (const { address } of addresses) requireReachable(address);
  return addresses;
}

function requireReachable(host: string): void {
  const address = host.replace(/%.*/, '');
  const family = isIP(address);
  if (family === 0 || !REFUSED.check(address, family === 6 ? 'ipv6' : 'ipv4')) return;
  throw new LegateError('invalid', `A webhook cannot go to ${address}, a link-local or metadata address. Use another.`);
}

function hostOf({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, '');
}
