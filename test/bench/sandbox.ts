import assert from 'node:assert';
import { readFileSync } from 'node:fs';
import { listProcesses } from '../../src/system/process-table.ts';
import { type Legate, WAIT } from '../support/installation.ts';
import { writeFiles } from '../support/scratch.ts';
import { median, megabytesOf, type Row, timed, withLegate } from './measure.ts';

const COMMANDS = 20;
const SESSIONS = 20;
const FILES = { 'AGENTS.md': 'Rules.\n', '.github/workflows/ci.yml': 'on: push\n', 'test/a.test.js': '\n' };
/** Each is a mount, and a mount takes time. */
const LOGINS = [
  '.ssh/id_ed25519',
  '.aws/credentials',
  '.gnupg/key',
  '.docker/config.json',
  '.kube/config',
  '.netrc',
  '.bash_history',
  '.config/gh/hosts.yml',
  '.claude/login',
  '.claude.json',
  '.codex/auth.json',
];

export async function sandbox(): Promise<Row[]> {
  return [...(await eachCommand()), ...(await memory())];
}

function eachCommand() {
  let left = 0;
  const script = () => (left-- > 0 ? { run: 'true' } : { say: 'done' });
  return withLegate({ script, files: FILES }, async (legate): Promise<Row[]> => {
    writeFiles(legate.scratch.home, Object.fromEntries(LOGINS.map((path) => [path, ''])));
    const [commands, starts] = [[], []];
    for (let turn = 0; turn < 11; turn++) {
      const times = [];
      for (const isConfined of [true, false]) {
        let session_id: string;
        left = 0;
        const start = await timed(async () => {
          session_id = await delegate(legate, isConfined);
        });
        left = COMMANDS;
        const work = await timed(() => legate.call('cli_respond', { session_id, message: 'Run them.', ...WAIT }));
        assert.strictEqual(left, -1);
        times.push({ start, work });
        await legate.call('cli_stop', { session_id });
      }
      commands.push((times[0].work - times[1].work) / COMMANDS);
      starts.push(times[0].start - times[1].start);
    }
    return [
      { measure: 'Sandbox: added to a command', value: median(commands), unit: 'ms', target: { atMost: 70 } },
      { measure: "Sandbox: added to a session's start", value: median(starts), unit: 'ms', target: { atMost: 400 } },
    ];
  });
}

async function memory(): Promise<Row[]> {
  const measure = (isConfined: boolean) =>
    withLegate(
      { script: ({ toolResults }) => (toolResults.length > 0 ? { say: 'done' } : { run: 'true' }), files: FILES },
      async (legate) => {
        for (let count = 0; count < SESSIONS; count++) await delegate(legate, isConfined);
        const daemon = await legate.daemonPid();
        const table = listProcesses();
        const holders = table.filter(
          ({ pid, parent }) => parent === daemon && readFileSync(`/proc/${pid}/comm`, 'utf8') === 'bwrap\n',
        );
        const relays = table.filter(({ parent }) => holders.some(({ pid }) => pid === parent));
        assert.strictEqual(relays.length, isConfined ? SESSIONS : 0);
        return [...holders, ...relays].reduce(
          (sum, { pid }) => sum + sharedMegabytesOf(pid),
          megabytesOf(daemon, 'VmRSS'),
        );
      },
    );
  const value = (await measure(true)) - (await measure(false));
  return [
    { measure: `Sandbox: memory added by ${SESSIONS} live sessions`, value, unit: 'MB', target: { atMost: 100 } },
  ];
}

async function delegate(legate: Legate, sandbox: boolean): Promise<string> {
  const view = await legate.call('cli_delegate', {
    prompt: 'Wait.',
    permission_mode: 'auto',
    protect: ['test/**'],
    sandbox,
    ...WAIT,
  });
  assert.deepStrictEqual([view.status, view.confined], ['idle', sandbox]);
  return view.session_id;
}

/** Pages that processes share, such as a program's code, count once among them. */
function sharedMegabytesOf(pid: number): number {
  return Number(/^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))[1]) / 1024;
}
