import { type Inquiry, quote } from './inquiry.ts';
import type { Ruling } from './rules.ts';

/** Records what an ask or deny rule says. Hands back an allow rule, for the caller to judge under. */
export function obey(inquiry: Inquiry, ruling: Ruling | undefined): Ruling | undefined {
  if (ruling?.verdict === 'deny') inquiry.deny(`The rule ${quote(ruling.text)} forbids it.`, { isRuled: true });
  if (ruling?.verdict === 'ask')
    inquiry.ask(`The rule ${quote(ruling.text)} holds it.`, { lifted: 'never', isRuled: true });
  return ruling?.verdict === 'allow' ? ruling : undefined;
}
