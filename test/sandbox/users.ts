import { execFileSync, spawnSync } from 'node:child_process';
import { LEGATE } from '../support/host.ts';

const NOBODY = '65534';
const AS_NOBODY = ['/usr/bin/setpriv', '--reuid', NOBODY, '--regid', NOBODY, '--clear-groups'];
/** Where that user cannot enter this checkout: a user namespace in which root has another id, and no privileges. */
const AS_MAPPED_USER = ['/usr/bin/unshare', '--map-user=1000', '--map-group=1000'];

/** Makes Legate run as a user who is not root, also where the tests run as root. */
export function ordinaryUser() {
  const legate = [process.execPath, LEGATE];
  if (process.getuid() !== 0) return { command: legate, handOver() {} };
  if (spawnSync(AS_NOBODY[0], [...AS_NOBODY.slice(1), ...legate, '--version']).status !== 0) {
    return { command: [...AS_MAPPED_USER, ...legate], handOver() {} };
  }
  return {
    command: [...AS_NOBODY, ...legate],
    /** Call it once the files are written, and before the first call. */
    handOver: (folder: string) => execFileSync('chown', ['-R', `${NOBODY}:${NOBODY}`, folder]),
  };
}
