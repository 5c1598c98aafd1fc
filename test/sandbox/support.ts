import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { idFrom } from '../../src/core/ids.ts';
import { removeTmpFolder } from '../../src/sandbox/folders.ts';
import { noticeOf } from '../../src/sandbox/walls.ts';
import { openSandbox } from '../../src/sessions/confinement.ts';
import { runShell } from '../../src/system/shell.ts';
import { prepareHome, type Setup } from '../support/home.ts';
import { openServices } from '../support/in-process.ts';
import { testWith } from '../support/needs.ts';

export const SANDBOX_ON = '[sandbox]\nmode = "on"\n';

function sandboxWorks() {
  try {
    execFileSync('/usr/bin/bwrap', ['--unshare-all', '--dev-bind', '/', '/', '/usr/bin/socat', '-V'], {
      stdio: 'ignore',
    });
    return 'bubblewrap';
  } catch {
    return undefined;
  }
}

const BUBBLEWRAP = sandboxWorks();

/** `test`, where this machine has bubblewrap, socat and user namespaces. */
export const test = testWith(BUBBLEWRAP);
export const testWithSandbox = (tool: string | undefined) => testWith(BUBBLEWRAP && tool);

/** A web server of the test's own on loopback, which notes what it is asked. */
export async function listen(answer = (_request, response) => response.end('answered'), socketPath?: string) {
  const asked: string[] = [];
  const server = createServer((request, response) => {
    asked.push(request.url);
    answer(request, response);
  });
  await once(socketPath ? server.listen(socketPath) : server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const { port } = server.address();
  return { asked, port, address: `127.0.0.1:${port}`, url: `http://127.0.0.1:${port}` };
}

/** A project, and sandboxes on it that run commands with no agent and no gate. */
export async function useProject(setup: Setup = {}) {
  const project = await prepareHome({ files: { 'README.md': 'hello\n' }, ...setup });
  const { services, close } = openServices(project.home);
  const opened = [];
  onTestFinished(async () => {
    await Promise.all(opened.map(({ sandbox, id }) => sandbox.close().then(() => removeTmpFolder(id))));
    await close();
    await project.close();
  });

  async function confine({ cwd = project.cwd, env = {}, ...permissions } = {}) {
    const id = idFrom('s');
    const work = {
      id,
      cwd,
      env: { ...project.env, ...env },
      permissions: { mode: 'auto', allowedTools: [], disallowedTools: [], protect: [], ...permissions },
    };
    const sandbox = await openSandbox(work, { onWalls: noticeOf }, services);
    opened.push({ sandbox, id });
    const spawn = (request) =>
      services.spawnFor()({ ...request, command: [sandbox.entry.program, ...request.command] });
    const run = (script: string, signal = new AbortController().signal) =>
      runShell(spawn, { script, cwd, env: work.env, seconds: 170, signal });
    /** The output of a script that has to pass, and to hit no wall. */
    async function pass(script: string) {
      const { passed, output } = await run(script);
      if (!passed || output.includes('[sandbox]')) throw new Error(`${script}\n${output}`);
      return output.trim();
    }
    return { ...sandbox.entry, run, pass, said: async (script: string) => (await run(script)).output };
  }

  return { ...project, services, confine };
}
