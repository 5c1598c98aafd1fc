import { statSync } from 'node:fs';
import { parse, TomlError } from 'smol-toml';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { type Path, validate } from '../core/validate.ts';
import { type Config, configSchema, DEFAULT_CONFIG } from './schema.ts';
import { pasteFix, readTextFile } from './text-file.ts';

export interface ConfigProblem {
  path: Path;
  message: string;
}

/** Finds mistakes that only higher layers can see, such as a malformed policy rule. */
type ConfigCheck = (config: Config) => ConfigProblem | undefined;

/** `config.toml`, read again whenever it has changed. */
export class ConfigFile {
  private stamp?: string;
  private good?: Config;
  private error?: unknown;

  constructor(
    private readonly path: string,
    private readonly check: ConfigCheck = () => undefined,
  ) {}

  /** Throws while the file is broken. For whatever starts new work. */
  current(): Config {
    this.refresh();
    if (this.error || !this.good) throw this.error;
    return this.good;
  }

  /** For work under way, which a slip in the editor should neither stop nor free from the user's rules. */
  lastGood(): Config {
    this.refresh();
    if (!this.good) throw this.error;
    return this.good;
  }

  /** For settings where the default does no harm. Never throws. */
  orDefault(): Config {
    this.refresh();
    return this.good ?? DEFAULT_CONFIG;
  }

  /** False while no good config has been read at all. */
  isUsable(): boolean {
    this.refresh();
    return this.good !== undefined;
  }

  private refresh(): void {
    const stats = statSync(this.path, { throwIfNoEntry: false });
    const stamp = stats ? `${stats.ino}:${stats.size}:${stats.ctimeMs}` : 'absent';
    if (stamp === this.stamp) return;
    this.stamp = stamp;
    try {
      this.good = stats ? this.read() : DEFAULT_CONFIG;
      this.error = undefined;
    } catch (error) {
      this.error = error;
    }
  }

  private read(): Config {
    const text = readTextFile(this.path, LIMITS.configBytes, 'config');
    const locate = (path: Path) => `${this.path}, line ${lineOf(text, path)}`;
    const config = validate(configSchema, this.parseToml(text), { code: 'config', locate });
    const problem = this.check(config);
    if (problem) throw new LegateError('config', `${locate(problem.path)}: ${problem.message}`);
    return config;
  }

  private parseToml(text: string): unknown {
    try {
      return parse(lowerBooleans(text));
    } catch (error) {
      if (!(error instanceof TomlError)) throw error;
      throw new LegateError(
        'config',
        `${this.path}, line ${error.line}: ${error.message.split('\n')[0]}. ${pasteFix(text, error.line) ?? 'Fix that line.'}`,
      );
    }
  }
}

/** TOML knows only `true` and `false`; people also write `True`. */
function lowerBooleans(text: string): string {
  const stringOrBoolean = /"""[\s\S]*?"""|'''[\s\S]*?'''|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*|(=[ \t]*(?:true|false)\b)/gi;
  return text.replace(stringOrBoolean, (match, assignment?: string) => assignment?.toLowerCase() ?? match);
}

/** The parser keeps no positions, so this follows the path's names down the text. */
function lineOf(text: string, path: Path): number {
  const lines = text.split('\n');
  let at = 0;
  for (const key of path.filter((part) => typeof part === 'string')) {
    const hasKey = (line: string) =>
      line
        .replace(/#.*/, '')
        .match(/[^\s[\]{},=]+(?=\s*[=\]])/g)
        ?.some((name) => `.${name.replace(/["']/g, '')}.`.includes(`.${key}.`));
    const found = lines.findIndex((line, index) => index >= at && hasKey(line));
    if (found !== -1) at = found;
  }
  return at + 1;
}
