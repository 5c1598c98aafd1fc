import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { connectHost, LEGATE } from '../support/host.ts';
import { WAIT } from '../support/installation.ts';
import { median, medians, megabytesOf, type Row, timed, withLegate } from './measure.ts';

const peer = (name: string) => [
  process.execPath,
  fileURLToPath(new URL(`peers/node_modules/.bin/${name}`, import.meta.url)),
];
const PEERS = ['claude-code-mcp', 'codex-mcp-server'];

export const start = () =>
  withLegate({}, async ({ cwd, env }): Promise<Row[]> => {
    const commands = [[process.execPath, LEGATE, 'mcp'], ...PEERS.map(peer)];
    const memory = commands.map(() => []);
    const samplers = commands.map((command, index) => async () => {
      const started = performance.now();
      const host = await connectHost({ cwd, env, command, stderr: 'ignore' });
      await host.client.listTools();
      const ms = performance.now() - started;
      memory[index].push(megabytesOf(host.pid, 'VmRSS'));
      process.kill(host.pid, 'SIGKILL');
      await host.close();
      return ms;
    });
    const against = ([value, ...peers]: number[]) => {
      const best = Math.min(...peers);
      return { value, baseline: { name: PEERS[peers.indexOf(best)], value: best } };
    };
    return [
      {
        measure: 'Spawn to `tools/list`',
        unit: 'ms',
        ...against(await medians(20, samplers)),
        target: { atMost: 0.75 },
      },
      { measure: 'Memory after `tools/list`', unit: 'MB', ...against(memory.map(median)), target: { atMost: 1 } },
    ];
  });

export const calls = () =>
  withLegate({}, async (legate): Promise<Row[]> => {
    const empty = await legate.connect({ command: peer('codex-mcp-server'), stderr: 'ignore' });
    const { session_id } = await legate.call('cli_delegate', { prompt: 'Say done.', ...WAIT });
    await legate.call('pool', { action: 'drain' });
    const submit = () =>
      legate.call('task', { prompt: 'Fix the failing date test in src/dates.ts.', verify: 'npm test' });
    const ping = () => timed(() => empty.raw('ping'));
    const [status, ping1] = await medians(5000, [
      () => timed(() => legate.call('cli_status', { session_id, wait_seconds: 0 })),
      ping,
    ]);
    const [task, ping2] = await medians(2000, [() => timed(submit), ping]);
    const [inFlight, each] = [50, 100];
    const lane = async () => {
      for (let count = 0; count < each; count++) await submit();
    };
    const ms = await timed(() => Promise.all(Array.from({ length: inFlight }, lane)));
    const name = 'an empty MCP call';
    return [
      {
        measure: '`cli_status`, no wait',
        value: status,
        unit: 'ms',
        baseline: { name, value: ping1 },
        target: { atMost: 2.5 },
      },
      {
        measure: '`task` until its id is durable',
        value: task,
        unit: 'ms',
        baseline: { name, value: ping2 },
        target: { atMost: 5 },
      },
      {
        measure: `\`task\`, ${inFlight} calls in flight`,
        value: (inFlight * each * 1000) / ms,
        unit: 'a second',
        target: { atLeast: 1000 },
      },
    ];
  });

export const jobs = () =>
  withLegate({}, async (legate): Promise<Row[]> => {
    for (let count = 0; count < 20; count++) await legate.runTask({});
    const node =
      (...args: string[]) =>
      () =>
        timed(() => spawnSync(process.execPath, args, { env: legate.env }));
    const [value, bare] = await medians(30, [node(LEGATE, 'jobs'), node('-e', '0')]);
    return [
      {
        measure: '`legate jobs`',
        value,
        unit: 'ms',
        baseline: { name: '`node -e 0`', value: bare },
        target: { atMost: 2.5 },
      },
    ];
  });
