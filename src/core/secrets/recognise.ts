import type { Environment } from '../environment.ts';
import { isOrdinary, isWord } from './ordinary-words.ts';

export interface Secret {
  /** The variable that it came from. */
  name: string;
  value: string;
  /** A key is secret wherever it stands. A word is so only where the text around it says that it is the secret. */
  kind: 'key' | 'word';
}

const SECRET_NAME = /KEY|TOKEN|SECRET|PASSW|PASSPHRASE|CREDENTIAL|COOKIE|_PWD$|(^|_)(AUTH|PAT|PASS|DSN|HEADERS)(_|$)/i;
const LOOKALIKE = /KEY(BOARD|MAP|CLOAK|CHAIN|RING|WORD|SPACE|VAULT)|(MON|TUR|HOT|DON)KEY|TOKENIZER/gi;
/** The variable says something about a secret, and does not hold one. */
const ABOUT_A_SECRET =
  /_(FILE|PATH|DIR|SOCK|TOKENS|MODE|TYPE|METHOD|HOST|USER|(USER)?NAME|EMAIL|DOMAIN|REGION|ALGORITHM|PREFIX|TTL|EXPIRY|COMMAND|CMD|HELPER)$|^GIT_CONFIG_KEY_/i;
const KEY_SHAPED = /^(sk-|gh[pousr]_|github_pat_|xox[abp]-|AIza|AKIA)[\w-]{12,}$/;
const URL_START = /^[a-z][\w+.:-]*:\/\//i;
const URL_LOGIN = /^[a-z][\w+.:-]*:\/\/([^/:@]*)(?::([^/]*))?@/i;
/** Base64 has slashes too, but it hardly starts with a folder's name, and never does without capitals. */
const PATH = /^(~\/|\.\.?\/|[A-Za-z]:\\|\/\.?[A-Za-z][a-z_-]{2,}\/|\.?[a-z_-]{3,}\/[a-z\d_./-]+$)/;
const SHELL_WORDS = /(^|\s)(--?[a-z]+|&&|\|\|?|;|>>?)\s|^; ?[a-z]+ /;
const MIN_LENGTH = 8;
const MIN_TOKEN_LENGTH = 16;
const MIN_LINE_LENGTH = 32;

/** The secrets in an environment, in each form in which they are likely to be printed. */
export function secretsIn(env: Environment): Secret[] {
  return Object.entries(env).flatMap(([variable, whole]) =>
    valuesIn(variable, whole)
      .filter((value) => value.length >= MIN_LENGTH)
      .flatMap((value): Secret[] => {
        const name = variable.replace(/\W/g, '_').slice(0, 64);
        if (isOrdinary(value) && !KEY_SHAPED.test(value)) return [{ name, value, kind: 'word' }];
        return formsOf(value).map((form) => ({ name, value: form, kind: 'key' }));
      }),
  );
}

/** One opaque word, which can be no command, option, path or host. */
export function isToken(text: string): boolean {
  if (text.length < MIN_TOKEN_LENGTH || !/^\w[\w+=-]*$/.test(text)) return false;
  return KEY_SHAPED.test(text) || text.split(/[-_=]/).some((part) => part.length >= 12 && !isWord(part));
}

function valuesIn(name: string, whole: string): string[] {
  const value = whole.trim();
  if (KEY_SHAPED.test(value)) return [value];
  const isNamedSecret = SECRET_NAME.test(name.replace(LOOKALIKE, '')) && !ABOUT_A_SECRET.test(name);
  if (URL_START.test(value)) return [...loginIn(value), ...(isNamedSecret ? tokensIn(value) : [])];
  if (!isNamedSecret || PATH.test(value)) return [];
  // Masked whole, a piece of shell would be missing from the approvals that hold it.
  if (SHELL_WORDS.test(value) && !value.includes('\n')) return tokensIn(value);
  // Of "Bearer TOKEN" or a list of headers, the token is often printed alone.
  return [value, ...(/[ ,;:]/.test(value) && !value.includes('\n') ? tokensIn(value) : [])];
}

function loginIn(url: string): string[] {
  const [, user = '', password] = URL_LOGIN.exec(url) ?? [];
  return [...(isToken(user) ? [user] : []), ...(password ? [password, decoded(password)] : [])];
}

function tokensIn(value: string): string[] {
  return value.split(/[^\w-]+/).filter(isToken);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Any key may be printed inside JSON, and one of several lines on one line, or line by line. */
function formsOf(key: string): string[] {
  const isTelling = (line: string) =>
    line.length >= MIN_LINE_LENGTH || (line.length >= MIN_LENGTH && /^[\w+/=]+$/.test(line) && !isOrdinary(line));
  return [key, JSON.stringify(key).slice(1, -1), key.replace(/\s+/g, ' '), ...key.split(/\r?\n/).filter(isTelling)];
}
