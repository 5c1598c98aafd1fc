import { type Inquiry, quote } from './inquiry.ts';
import type { MatchedRule } from './rules.ts';

/** Records what an ask or deny rule says. Returns an allow rule, which the caller applies while it judges. */
export function applyRule(inquiry: Inquiry, matched: MatchedRule | undefined): MatchedRule | undefined {
  if (matched?.verdict === 'deny') inquiry.deny(`The rule ${quote(matched.text)} forbids it.`, { isRuled: true });
  if (matched?.verdict === 'ask')
    inquiry.ask(`The rule ${quote(matched.text)} holds it.`, { lifted: 'never', isRuled: true });
  return matched?.verdict === 'allow' ? matched : undefined;
}
