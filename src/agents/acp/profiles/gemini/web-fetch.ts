import type { Call } from '../../actions.ts';

const BY_ADDRESS = /^Fetching content from: (.*)$/s;
const BY_PROMPT = /^Processing URLs and instructions from prompt: "(.*)"$/s;
/** The prompt goes to a model that can open an address with no scheme too. */
const MAY_BE_ADDRESS = /:\/\/|\w\.[a-z]{2,}[/?]\S/i;
/** A longer prompt is cut to this length, with three dots at its end. */
const SHOWN_LENGTH = 100;

/** With both arguments, Gemini shows the address and fetches what the prompt names. */
export const BOTH_ARGUMENTS = {
  toolName: 'web_fetch',
  argsPattern: '"prompt":.*"url":',
  decision: 'deny',
  priority: 950,
};

export const FETCH_ADVICE = `Only the start of a long prompt can be shown for approval. Call web_fetch once for each URL, with a prompt of under ${SHOWN_LENGTH} characters. For a longer URL, use a command.`;

/** The one address that a call fetches. Undefined where it has several, or its title may hide one. */
export function addressOf({ title }: Call): string | undefined {
  const prompt = BY_PROMPT.exec(title ?? '')?.[1];
  if (prompt === undefined) return BY_ADDRESS.exec(title ?? '')?.[1];
  const isCut = prompt.length >= SHOWN_LENGTH && prompt.endsWith('...');
  const addresses = prompt.split(/\s+/).filter((word) => MAY_BE_ADDRESS.test(word));
  return isCut || addresses.length > 1 ? undefined : addresses[0];
}
