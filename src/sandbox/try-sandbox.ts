import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Home } from '../config/home.ts';
import { DEFAULT_CONFIG } from '../config/schema.ts';
import type { Environment } from '../core/environment.ts';
import { idFrom } from '../core/ids.ts';
import { spawnChild } from '../system/spawn.ts';
import { makeTmpFolder, removeTmpFolder } from './folders.ts';
import { Sandbox } from './sandbox.ts';
import { sandboxSettingsFor } from './settings.ts';

/** Opens a sandbox on an empty folder, which proves its walls, and closes it. Throws with the fix if it cannot. */
export async function trySandbox(home: Home, env: Environment): Promise<void> {
  const id = idFrom('c');
  try {
    const workspace = join(makeTmpFolder(id), 'workspace');
    mkdirSync(workspace);
    const sandbox = await Sandbox.open({
      ...{ id, workspace, home, env },
      origin: home.root,
      isReadOnly: false,
      limits: {},
      denied: { hidden: [], readOnly: [] },
      spawn: spawnChild,
      settings: () => sandboxSettingsFor(workspace, { config: DEFAULT_CONFIG, env, home }),
      readable: () => [],
      onWalls: () => '',
    });
    await sandbox.close();
  } finally {
    await removeTmpFolder(id);
  }
}
