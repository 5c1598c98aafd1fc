import { LegateError } from '../core/errors.ts';
import { toText } from './paths.ts';

/** What matters here of a repository's git config. */
export interface GitConfig {
  /** The value in force for each key. */
  values: Map<string, string>;
  /** Settings that switch off the programs which the repository names. A child can write to its config. */
  overrides: Map<string, string>;
  /** Filters that only the repository defines, and that therefore do not run. */
  skippedFilters: Set<string>;
  /** The repository's settings that name no program, as a config file. */
  harmless: Buffer;
}

/** One line of a config file. The key and the value have one character for each byte. */
export interface Setting {
  scope: string;
  /** The file as git names it, or empty. */
  origin: string;
  key: string;
  value: string;
}

export const LIST_SETTINGS = ['config', '--list', '--show-scope', '--show-origin', '-z'];

const PROGRAM_KEY = /^(filter|merge|hook)\.(.*)\.(clean|smudge|process|driver|command)$/s;
const USER_SCOPES = ['system', 'global', 'command'];

/** How objects are stored, how files are read and merged, who commits, and where Git LFS downloads from. */
const HARMLESS_KEYS = [
  /^core\.(repositoryformatversion|sharedrepository|logallrefupdates|compression|bigfilethreshold|fsync\w*)$/,
  /^core\.(filemode|symlinks|ignorecase|precomposeunicode|longpaths|autocrlf|eol|checkroundtripencoding)$/,
  /^core\.(excludesfile|attributesfile|sparsecheckout(cone)?)$/,
  /^extensions\.(?!worktreeconfig$)\w+$/,
  /^(index|checkout|i18n)\.\w+$/,
  /^(user|author|committer)\.(name|email)$/,
  /^(merge|diff)\.(renames|renamelimit|directoryrenames|renormalize|conflictstyle|algorithm|default)$/,
  /^diff\..+\.binary$/,
  /^remote\..+\.(url|fetch|promisor|partialclonefilter|lfsurl)$/,
  /^branch\..+\.(remote|merge)$/,
  /^lfs\.(url|fetchinclude|fetchexclude|skipdownloaderrors|.+\.access)$/,
];

/** Reads the output of `LIST_SETTINGS`. */
export function parseSettings(listing: Buffer): Setting[] {
  const lines = listing.toString('latin1').matchAll(/([^\0]+)\0([^\0]*)\0([^\n\0]+)(?:\n([^\0]*))?\0/g);
  return [...lines].map(([, scope = '', origin = '', key = '', value = 'true']) => ({
    scope,
    origin: origin.startsWith('file:') ? toText(origin.slice('file:'.length)) : '',
    key,
    value,
  }));
}

/** A program in the user's own config stays in force. */
export function configOf(settings: Setting[]): GitConfig {
  const isUsers = ({ scope }: Setting) => USER_SCOPES.includes(scope);
  const valuesOf = (some: Setting[]) => new Map(some.map(({ key, value }) => [toText(key), toText(value)]));
  const harmless = settings.filter((each) => !isUsers(each) && HARMLESS_KEYS.some((keys) => keys.test(each.key)));
  const config: GitConfig = {
    values: valuesOf(settings),
    overrides: new Map(),
    skippedFilters: new Set(),
    harmless: Buffer.from(harmless.map(({ key, value }) => settingText(key, value)).join(''), 'latin1'),
  };
  const users = valuesOf(settings.filter(isUsers));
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

/** A setting as it is written in a config file, under a header of its own. */
export function settingText(key: string, value: string): string {
  const [, section, subsection, name] = /^([^.]+)\.(?:(.+)\.)?([^.]+)$/s.exec(key) ?? [];
  const quote = (text: string) => `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
  return `[${section}${subsection ? ` ${quote(subsection)}` : ''}]\n\t${name} = ${quote(value)}\n`;
}

/** Whether a setting is there and is not one of git's words for false. */
export function isOn({ values }: GitConfig, key: string, byDefault = false): boolean {
  const value = values.get(key);
  return value === undefined ? byDefault : !/^(|false|no|off|0)$/i.test(value);
}
