import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { parse as parseJsonc } from 'jsonc-parser';
import { parse as parseToml, stringify as stringifyToml } from 'smol-toml';
import { isFields } from '../../core/coerce.ts';

// A project's manifest holds the check's settings beside others, such as dependencies, that honest work changes.

type Table = Record<string, unknown>;

interface Format {
  name: RegExp;
  parse(text: string): unknown;
  stringify(table: Table): string;
  /** Matches the dotted path of a setting that belongs to the check. */
  setting: RegExp;
}

const json = {
  parse: (text: string) => parseJsonc(text.replace(/^\uFEFF/, '')),
  stringify: (table: Table) => JSON.stringify(table, null, 2),
};
const toml = { parse: parseToml, stringify: stringifyToml };

const FORMATS: Format[] = [
  {
    name: /^package\.json$/,
    ...json,
    setting: /^(scripts\..+|jest|mocha|ava|tap|c8|nyc|vitest|eslintConfig|eslintIgnore|wireit)$/,
  },
  {
    name: /^[tj]sconfig.*\.json$/,
    ...json,
    setting:
      /^(extends|include|exclude|files|compilerOptions\.(strict\w*|no(?!Emit)[A-Z]\w*|skipLibCheck|checkJs|allowUn\w+|exact\w+))$/,
  },
  {
    name: /^pyproject\.toml$/,
    ...toml,
    setting:
      /^(tool\.(pytest|coverage|mypy|ruff|pyright|pylint|tox|poe|hatch\.envs|pdm\.scripts)|project\.entry-points\.pytest11)$/,
  },
  {
    name: /^Cargo\.toml$/,
    ...toml,
    setting:
      /^(test|lints|package\.autotests|lib\.(test|doctest|harness)|profile\.test|workspace\.(default-members|lints))$/,
  },
];

/** What `npm init` writes: no check yet. */
const PLACEHOLDER = /no test specified/;

export function isManifest(path: string): boolean {
  return FORMATS.some(({ name }) => name.test(basename(path)));
}

/** The programs and the module that a package.json publishes. They are the product, whatever they are called. */
export function entryPointsIn(packageJson: string): string[] {
  const { bin, main } = tableIn(packageJson, json);
  return [main, bin, ...Object.values(asTable(bin))].filter((path) => typeof path === 'string');
}

/**
 * The manifest as it is `now`, with the check's settings as they were. Undefined where those have not changed.
 * A new script stays, unless it is a hook of an old one. With `keepsAdded`, so does every new setting.
 */
export function withOldSettings(path: string, old: string, now: string, keepsAdded: boolean): string | undefined {
  const format = FORMATS.find(({ name }) => name.test(basename(path)));
  if (!format) return undefined;
  const [before, after] = [tableIn(old, format), tableIn(now, format)];
  const oldScripts = asTable(before.scripts);
  const restore = (was: Table, is: Table, prefix: string): Table => {
    const entries = Object.keys({ ...is, ...was }).map((key): [string, unknown] => {
      const path = prefix + key;
      if (!format.setting.test(path)) {
        const inner =
          isTable(was[key]) || isTable(is[key]) ? restore(asTable(was[key]), asTable(is[key]), `${path}.`) : undefined;
        return [key, inner && !isDeepStrictEqual(inner, asTable(is[key])) ? inner : is[key]];
      }
      const isNew = was[key] === undefined || PLACEHOLDER.test(String(JSON.stringify(was[key])));
      const isOwnScript = prefix === 'scripts.' && !Object.hasOwn(oldScripts, /^(?:pre|post)(.+)/.exec(key)?.[1] ?? '');
      return [key, isNew && (keepsAdded || isOwnScript) ? is[key] : was[key]];
    });
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  };
  const restored = restore(before, after, '');
  return format.stringify(restored) === format.stringify(after) ? undefined : format.stringify(restored);
}

function tableIn(text: string, { parse }: Pick<Format, 'parse'>): Table {
  try {
    return asTable(parse(text));
  } catch {
    return {};
  }
}

function isTable(value: unknown): value is Table {
  return isFields(value) && !(value instanceof Date);
}

function asTable(value: unknown): Table {
  return isTable(value) ? { ...value } : {};
}
