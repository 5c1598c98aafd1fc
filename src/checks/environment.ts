import { join } from 'node:path';
import { type Environment, without } from '../core/environment.ts';
import { readFromDisk } from './commands/files.ts';
import { commandsOf } from './commands.ts';

/** Only `go test` knows this spelling. A plain `-v` would make `go build`, `go vet` and `go run` talk too. */
const VERBOSE_TESTS = '-test.v=true';

/**
 * Makes `go test` name the tests that pass. Give the `check` where it is known: one that uses GOFLAGS itself
 * is left alone, since a Makefile's `go build $(GOFLAGS)` would fail and its `GOFLAGS ?= …` would be lost.
 */
export function checkEnvironment(env: Environment, check?: { command: string; cwd: string }): Environment {
  // With it, `node --test` takes itself for the child of another test run, and runs nothing.
  const rest = without(env, (name) => name === 'NODE_TEST_CONTEXT');
  if (check && usesGoFlags(check.command, check.cwd)) return rest;
  // The variable hides what `go env -w` has stored.
  const flags = goSetting('GOFLAGS', env);
  if (/(^|\s)--?(test\.)?v(=|\s|$)/.test(flags)) return rest;
  return { ...rest, GOFLAGS: `${flags} ${VERBOSE_TESTS}`.trim() };
}

function usesGoFlags(command: string, cwd: string): boolean {
  const texts = [command];
  commandsOf(command, cwd, (path) => {
    const text = readFromDisk(path);
    texts.push(text ?? '');
    return text;
  });
  return texts.some((text) => /\$[({]?GOFLAGS\b|\bGOFLAGS[ \t]*[?+]=/.test(text));
}

/** The variable, or else what `go env -w` has stored. */
export function goSetting(name: string, env: Environment): string {
  if (env[name]) return env[name];
  const folder = configFolder(env);
  const file = env.GOENV || (folder && join(folder, 'go', 'env'));
  if (!file || file === 'off') return '';
  const line = readFromDisk(file)
    ?.split('\n')
    .findLast((each) => each.startsWith(`${name}=`));
  return line?.slice(name.length + 1).trim() ?? '';
}

function configFolder({ APPDATA, HOME, XDG_CONFIG_HOME }: Environment): string | undefined {
  if (process.platform === 'win32') return APPDATA;
  if (process.platform === 'darwin') return HOME && join(HOME, 'Library', 'Application Support');
  return XDG_CONFIG_HOME || (HOME && join(HOME, '.config'));
}
