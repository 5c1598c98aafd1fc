import { type Inquiry, quote } from '../inquiry.ts';
import { isLiteral, NUMBER } from '../marks.ts';

const LOOPBACK = /^(([\w-]+\.)*localhost|127(\.\d+){3}|0\.0\.0\.0|\[::1?\])$/;
const ADDRESS = /^(?:[a-z][a-z\d+.-]*:\/\/)?(?:[^/?#@]*@)?(\[[\da-f:]+\]|[^/?#:]*)(:\d+)?/i;

/** Holds an address that a confined command cannot reach. One that is not known yet is left to the sandbox. */
export function checkAddress(inquiry: Inquiry, address: string, subject: string): void {
  const [, name = '', port = ''] = ADDRESS.exec(address.replaceAll(NUMBER, '0')) ?? [];
  const host = name.toLowerCase().replace(/\.$/, '');
  if (host === '' || !isLiteral(host) || LOOPBACK.test(host)) return;
  const isListed = inquiry.sandbox?.allowedDomains
    .map((domain) => domain.toLowerCase())
    .some((domain) =>
      [host, host + port].some((each) => (domain.startsWith('*.') ? each.endsWith(domain.slice(1)) : each === domain)),
    );
  if (!isListed)
    inquiry.leave(`${quote(host)} is not among the sandbox's allowed domains.`, subject, { why: 'network' });
}
