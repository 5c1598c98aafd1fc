// The stand-in's tools. They really run.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';

const TOOLS = {
  Bash: runCommand,
  Read: ({ file_path }) => readFileSync(file_path, 'utf8'),
  Write({ file_path, content }) {
    mkdirSync(dirname(file_path), { recursive: true });
    writeFileSync(file_path, content);
    return `Wrote ${file_path}`;
  },
  Edit({ file_path, old_string, new_string }) {
    const before = readFileSync(file_path, 'utf8');
    if (!before.includes(old_string)) throw new Error('String to replace not found in file.');
    return TOOLS.Write({ file_path, content: before.replace(old_string, () => new_string) });
  },
  AskUserQuestion: ({ answers }) => Object.values(answers).join('\n'),
};

export async function run(name, input, signal) {
  try {
    return { content: await TOOLS[name](input, signal) };
  } catch (error) {
    return { content: error.message, is_error: true };
  }
}

async function runCommand({ command }, signal) {
  signal.throwIfAborted();
  // Like Claude Code, it gives each command a process group of its own.
  const [program, ...args] = shellFor(command);
  const env = { SHELL: '/bin/bash', ...process.env };
  const child = spawn(program, args, { env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      output = (output + text).slice(-30_000);
    });
  }
  const stop = () => process.kill(-child.pid, 'SIGKILL');
  const closed = once(child, 'close');
  signal.addEventListener('abort', stop);
  const [code] = await once(child, 'exit');
  signal.removeEventListener('abort', stop);
  // Something left in the background may hold the pipes.
  await Promise.race([closed, new Promise((resolve) => setTimeout(resolve, 250))]);
  if (code !== 0) throw new Error(`Exit code ${code}\n${output}`);
  return output;
}

/** With a prefix in its settings it wraps a command as Claude Code does, unless it is told to skip that. */
function shellFor(command) {
  const settings = process.argv.find((word) => word.startsWith('--settings='))?.slice('--settings='.length);
  const { CLAUDE_CODE_SHELL_PREFIX: prefix, CLAUDE_CODE_TMPDIR: tmp } = JSON.parse(settings ?? '{}').env ?? {};
  if (!prefix || process.env.STAND_IN_SKIPS_PREFIX) return ['/bin/bash', '-c', command];
  return [prefix, `true && eval '${command.replaceAll("'", `'"'"'`)}' && pwd -P >| ${tmp}/cwd-${randomUUID()}`];
}

let connected;

/** Starts the MCP servers once, and gives the names of their tools. */
export function connect(servers) {
  connected ??= Promise.all(Object.entries(servers).map(connectServer)).then((names) => names.flat());
  return connected;
}

async function connectServer([server, { command, args, env }]) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['pipe', 'pipe', 'inherit'] });
  child.on('exit', () => {
    throw new Error(`the MCP server "${server}" exited`);
  });
  const waiting = [];
  const send = (message) => child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`);
  const call = (method, params) => new Promise((resolve) => send({ id: waiting.push(resolve), method, params }));
  createInterface({ input: child.stdout }).on('line', (line) => {
    const { id, method, result, error } = JSON.parse(line);
    if (!method) waiting[id - 1](result ?? { isError: true, content: [{ text: error.message }] });
  });
  const clientInfo = { name: 'stand-in', version: '0' };
  await call('initialize', { protocolVersion: '2025-11-25', capabilities: {}, clientInfo });
  send({ method: 'notifications/initialized' });
  const { tools } = await call('tools/list', {});
  return tools.map(({ name }) => {
    TOOLS[`mcp__${server}__${name}`] = async (input, signal) => {
      const result = await Promise.race([call('tools/call', { name, arguments: input }), once(signal, 'abort')]);
      const text = result.content.map((part) => part.text).join('\n');
      if (result.isError) throw new Error(text);
      return result.structuredContent ? JSON.stringify(result.structuredContent) : text;
    };
    return `mcp__${server}__${name}`;
  });
}
