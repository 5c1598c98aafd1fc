import type { Environment } from './environment.ts';

const SECRET_NAME = /KEY|TOKEN|SECRET|PASSW|PASSPHRASE|CREDENTIAL|COOKIE|(^|_)(AUTH|PAT|PASS|DSN|HEADERS)(_|$)/i;
const NOT_A_SECRET = /_(FILE|PATH|DIR|SOCK|TOKENS|MODE|TYPE|METHOD|HOST|USER)$|^GIT_CONFIG_KEY_/i;
const URL_PASSWORD = /^[a-z][\w+.-]*:\/\/[^/:@]*:([^/@]+)@/i;
const KEY_SHAPED = /^(sk-|gh[pousr]_|github_pat_|xox[abp]-|AIza|AKIA)[\w-]{12,}$/;
/** Shorter values are too likely to be ordinary words. */
const MIN_LENGTH = 8;

/** The secrets of every caller's environment, held in memory so that they can be kept out of what is stored. */
export class Secrets {
  private readonly names = new Map<string, string>();
  private pattern?: RegExp;

  learn(env: Environment): void {
    const known = this.names.size;
    for (const [name, value] of Object.entries(env)) {
      const secret = secretIn(name, value);
      if (!secret) continue;
      // A key of several lines is often printed line by line, and any key may be printed inside JSON.
      const forms = [
        secret,
        JSON.stringify(secret).slice(1, -1),
        ...secret.split(/\r?\n/).filter((line) => line.length >= 32),
      ];
      for (const form of forms) if (!this.names.has(form)) this.names.set(form, name);
    }
    if (this.names.size === known) return;
    const longestFirst = [...this.names.keys()].sort((a, b) => b.length - a.length);
    this.pattern = new RegExp(longestFirst.map((form) => form.replace(/[.*+?^${}()|[\]\\]/g, '\\$&')).join('|'), 'g');
  }

  redact(text: string): string {
    return this.pattern ? text.replace(this.pattern, (form) => `[secret:${this.names.get(form)}]`) : text;
  }

  /** Cuts a text without cutting through a secret, whose parts would no longer be recognised. */
  shorten(text: string, cut: (text: string) => string): string {
    return cut(this.redact(text));
  }

  /** How much of the end of a text could be the start of a secret, and so has to wait for what follows. */
  unfinishedLength(text: string): number {
    let longest = 0;
    for (const form of this.names.keys()) {
      const first = form.charAt(0);
      let start = text.indexOf(first, text.length - form.length + 1);
      while (start !== -1 && !form.startsWith(text.slice(start))) start = text.indexOf(first, start + 1);
      if (start !== -1) longest = Math.max(longest, text.length - start);
    }
    return longest;
  }
}

/** Puts secrets back into a caller's own stored text, such as a prompt. Never for text that a child wrote. */
export function reveal(text: string, env: Environment): string {
  return text.replace(/\[secret:(\w+)\]/g, (mark, name: string) => secretIn(name, env[name] ?? '') ?? mark);
}

function secretIn(name: string, value: string): string | undefined {
  const isNamedSecret = SECRET_NAME.test(name) && !NOT_A_SECRET.test(name);
  const secret = isNamedSecret || KEY_SHAPED.test(value) ? value : URL_PASSWORD.exec(value)?.[1];
  return secret && secret.length >= MIN_LENGTH ? secret : undefined;
}
