import { createInterface } from 'node:readline';
import { execa } from 'execa';
import { onTestFinished } from 'vitest';
import { LEGATE } from '../support/host.ts';
import { eventually } from '../support/legate.ts';

export const TASKS = { extensions: { 'io.modelcontextprotocol/tasks': {} } };
export const FORMS = { elicitation: { form: {} } };

export function metaOf(capabilities: object, name = 'test-host') {
  return {
    'io.modelcontextprotocol/protocolVersion': '2026-07-28',
    'io.modelcontextprotocol/clientInfo': { name, version: '1.0.0' },
    'io.modelcontextprotocol/clientCapabilities': capabilities,
  };
}

/** A host on MCP 2026-07-28, on the bare wire of a built `legate mcp`. */
export function connectModern({ cwd, env }, _meta: object) {
  const server = execa(process.execPath, [LEGATE, 'mcp'], { cwd, env, extendEnv: false, reject: false, buffer: false });
  const waiting = new Map();
  createInterface(server.stdout).on('line', (line) => {
    const { id, result, error } = JSON.parse(line);
    waiting.get(id)?.(result ?? { error });
  });
  const kill = () => server.kill('SIGKILL') && server;
  onTestFinished(async () => void (await kill()));
  /** The result, or `{error}`. */
  const send = (method: string, params = {}) =>
    new Promise((resolve) => {
      const id = waiting.size;
      waiting.set(id, resolve);
      server.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', id, method, params: { _meta, ...params } })}\n`);
    });
  const get = ({ taskId }) => send('tasks/get', { taskId });
  return {
    send,
    get,
    kill,
    call: (name: string, args: object, more = {}) => send('tools/call', { name, arguments: args, ...more }),
    /** Polls an MCP task until it is no longer working. */
    poll: (task) => eventually(() => get(task).then((now) => now.status !== 'working' && now)),
  };
}
