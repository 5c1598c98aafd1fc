import { LegateError } from '../core/errors.ts';

/** What matters here of a repository's git config. */
export interface GitConfig {
  /** The value in force for each key. */
  values: Map<string, string>;
  /** Settings that switch off the programs which the repository names. A child can write to its config. */
  overrides: Map<string, string>;
  /** Filters that only the repository defines, and that therefore do not run. */
  skippedFilters: Set<string>;
}

const PROGRAM_KEY = /^(filter|merge|hook)\.(.*)\.(clean|smudge|process|driver|command)$/s;
const USER_SCOPES = ['system', 'global', 'command'];

/** Reads the output of `git config --list --show-scope -z`. A program in the user's own config stays in force. */
export function parseConfig(listing: string): GitConfig {
  const config: GitConfig = { values: new Map(), overrides: new Map(), skippedFilters: new Set() };
  const users = new Map<string, string>();
  for (const [, scope = '', key = '', value = 'true'] of listing.matchAll(/([^\0]+)\0([^\n\0]+)(?:\n([^\0]*))?\0/g)) {
    config.values.set(key, value);
    if (USER_SCOPES.includes(scope)) users.set(key, value);
  }
  for (const [key, value] of config.values) {
    const [, section, name] = PROGRAM_KEY.exec(key) ?? [];
    if (name === undefined || users.get(key) === value) continue;
    if (name.includes('\uFFFD')) {
      throw new LegateError(
        'invalid',
        `The git setting ${JSON.stringify(key)} is not valid UTF-8. Rename or remove it.`,
      );
    }
    // A merge driver that fails leaves a conflict.
    if (section === 'merge') config.overrides.set(key, users.get(key) ?? 'false');
    else if (section === 'hook') config.overrides.set(`hook.${name}.enabled`, 'false');
    else {
      config.overrides.set(key, users.get(key) ?? '');
      if (users.has(key)) continue;
      config.overrides.set(`filter.${name}.required`, 'false');
      config.skippedFilters.add(name);
    }
  }
  return config;
}
