import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findExecutable } from '../../src/system/executables.ts';
import { bareEnv, SYSTEM_PATH } from './scratch.ts';
import { IS_FAST_SET } from './slow-set.ts';

/** The pinned jest, mocha, vitest, tape, typescript, c8, pnpm and yarn. */
export const RUNNER_MODULES = fileURLToPath(new URL('../runners/node_modules', import.meta.url));
export const RUNNER_BIN = join(RUNNER_MODULES, '.bin');

const onSystem = (name: string) => findExecutable(name, { PATH: SYSTEM_PATH });

/** Each is undefined where it is missing, for `testWith`. */
export const PYTHON = onSystem('python3');
export const PYTEST = onSystem('pytest');
export const GO = onSystem('go');
export const CARGO = onSystem('cargo');

/** Go keeps its build cache in HOME, so with a fresh one each test would compile afresh. */
export const GO_ENV = {
  GOCACHE: join(tmpdir(), `legate-go-cache-${userInfo().uid}`),
  GOPROXY: 'off',
  GOTOOLCHAIN: 'local',
};

/** An environment built from nothing, in which no runner reaches for the network. Slow tests have the pinned ones on PATH. */
export function runnerEnv(home: string) {
  return {
    ...bareEnv(home),
    ...GO_ENV,
    PATH: IS_FAST_SET ? SYSTEM_PATH : `${RUNNER_BIN}:${SYSTEM_PATH}`,
    CARGO_NET_OFFLINE: 'true',
    npm_config_update_notifier: 'false',
  };
}
