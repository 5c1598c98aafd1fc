import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { LEGATE } from '../support/host.ts';
import { useLegate } from '../support/legate.ts';
import { inOrder } from '../support/plays.ts';
import { SYSTEM_PATH, writeFiles } from '../support/scratch.ts';
import { agreeing, callTool, HOSTS, namesOf, pastFirstRun, taskIdIn } from './real-hosts.ts';

const PLUGIN = fileURLToPath(new URL('../../plugin', import.meta.url));
/** Codex lists a skill by its name alone. */
const SKILL = /Hand work to another coding agent|legate:legate: \(file/;

const DELEGATE = [
  callTool('task', { prompt: 'Report on notes.txt.' }),
  callTool('task_status', taskIdIn),
  ({ fresh }) => ({ say: fresh.includes('The child is done.') ? 'I read the result.' : `No result in: ${fresh}` }),
];

test.each(Object.keys(HOSTS))(
  'real %s delegates and reads the result: by the shipped plugin, and by install, which leaves one server',
  async (name) => {
    const { rig, once, addPlugin } = HOSTS[name];
    const legate = await useLegate({
      script: () => ({ say: 'The child is done.' }),
      others: [{ agent: rig, script: inOrder([...DELEGATE, ...DELEGATE]) }],
    });
    const { cwd, env, scratch } = legate;
    const { program, requests } = legate.rigs[1];
    const install = (...flags: string[]) => agreeing(legate, process.execPath, [LEGATE, 'install', name, ...flags]);
    const delegate = async (isPlugin: boolean, PATH = SYSTEM_PATH) => {
      const options = { cwd, env: { ...env, PATH }, extendEnv: false, stdin: 'ignore' } as const;
      const { stdout } = await execa(program, once('Have it done.', isPlugin), options);
      expect(stdout).toContain('I read the result.');
      expect(namesOf('task_status', requests.at(-1)).length).toBeLessThanOrEqual(1);
      expect(SKILL.test(requests.at(-1).whole)).toBe(addPlugin !== undefined);
    };
    pastFirstRun(legate, name);
    // Codex passes on only the variables that it is told of, and the child's own is not one.
    legate.configure(
      `agents.standin.command = ${JSON.stringify(['env', `STAND_IN_URL=${env.STAND_IN_URL}`, ...legate.rig.command])}`,
    );

    if (addPlugin) {
      writeFiles(scratch.root, { 'bin/legate': `#!/bin/sh\nexec '${process.execPath}' '${LEGATE}' "$@"\n` });
      chmodSync(join(scratch.root, 'bin/legate'), 0o755);
      for (const args of addPlugin(PLUGIN)) await agreeing(legate, program, args);
      await delegate(true, `${scratch.root}/bin:${SYSTEM_PATH}`);
    }
    await install(...(addPlugin ? ['--plugin'] : []));
    await delegate(false, `${scratch.root}/bin:${SYSTEM_PATH}`);
    expect(await install()).toContain('Nothing to do');
    await install('--undo');
    expect(await install('--undo')).toContain('Nothing to do');
  },
);
