// `npm run soak`: many short tasks through one daemon, which must stay the same size and give the disk back.
// SOAK_TASKS sets their number. Linux only.
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { namedWatchdog } from '../../src/client/watchdog-file.ts';
import { locateHome } from '../../src/config/home.ts';
import { listProcesses, variableOf } from '../../src/system/process-table.ts';
import { eventually, type Legate, WAIT } from '../support/installation.ts';
import { megabytesOf, withLegate } from './measure.ts';

const TASKS = Number(process.env.SOAK_TASKS ?? 10_000);
const [STAGES, LANES] = [10, 4];
/** The heap and the caches have found their size by the end of this stage. */
const WARM_STAGE = 3;
const MEMORY_GROWTH = 1.25;
/** After expiry: an empty database with its journal, and one row of metrics for each task. */
const [EMPTY_KB, METRICS_KB] = [6000, 0.5];
const CONFIG = '[tmux]\ncommand = ["/nonexistent/tmux"]\n';

/** Of each 50, one lands from a worktree, one is confined, four have a snapshot and a check, and ten are commands. */
function callFor(index: number, cwd: string, { scratch }: Legate): [string, object] {
  const place = index % 50;
  const write = { prompt: `Write case ${index}.`, verify: 'test -s out', mode: 'sync' };
  if (place === 0) return ['task', { ...write, worktree: true, land: 'merge' }];
  if (place === 25) return ['task', { ...write, cwd, sandbox: true }];
  if (place % 10 === 0) return ['task', { ...write, cwd: join(scratch.root, 'checked') }];
  if (place % 5 === 4) return ['task_command', { command: `echo ${index}`, cwd }];
  return ['task', { prompt: `Look at case ${index}.`, tags: ['soak'], cwd, mode: 'sync' }];
}

async function runOne(legate: Legate, index: number, cwd: string) {
  const [tool, args] = callFor(index, cwd, legate);
  const task = await legate.call(tool, { ...args, ...WAIT });
  assert.strictEqual(task.status, 'completed', task.report);
}

function kilobytesOf({ home }: Legate): number {
  const lines = execFileSync('du', ['-skc', ...[home, `${home}-work`].filter(existsSync)], { encoding: 'utf8' });
  return Number.parseInt(lines.trimEnd().split('\n').at(-1), 10);
}

async function sample(legate: Legate, pid: number) {
  await eventually(() => legate.children().length === 0);
  const own = () => listProcesses().filter(({ pid }) => variableOf(pid, 'LEGATE_HOME') === legate.home);
  return {
    daemonMB: Math.round(megabytesOf(pid, 'VmRSS')),
    watchdogMB: Math.round(megabytesOf(namedWatchdog(locateHome(legate.home)).pid, 'VmRSS')),
    handles: readdirSync(`/proc/${pid}/fd`).length,
    // Children that have ended and were never waited for count too.
    processes: new Set([...own().map((each) => String(each.pid)), ...childrenOf(pid)]).size,
    diskKB: kilobytesOf(legate),
  };
}

function childrenOf(pid: number): string[] {
  const path = `/proc/${pid}/task/${pid}/children`;
  return existsSync(path) ? readFileSync(path, 'utf8').split(' ').filter(Boolean) : [];
}

const script = ({ fresh }) => {
  const index = /Write case (\d+)/.exec(fresh)?.[1];
  return index ? { run: `echo ${index} > out` } : { say: 'Done.' };
};

await withLegate({ files: { out: '' }, config: CONFIG, script }, async (legate) => {
  const folders = Array.from({ length: LANES }, (_, lane) => join(legate.scratch.root, `lane-${lane}`));
  for (const folder of folders) mkdirSync(folder);
  legate.scratch.git('clone', '-q', '.', '../checked');
  await legate.call('pool');
  const pid = await legate.daemonPid();
  const started = performance.now();
  const samples = [];
  let next = 0;
  for (let stage = 1; stage <= STAGES; stage++) {
    const lane = async (cwd: string) => {
      while (next < (TASKS * stage) / STAGES) await runOne(legate, next++, cwd);
    };
    await Promise.all(folders.map(lane));
    legate.rig.requests.length = 0;
    samples.push(await sample(legate, pid));
    console.log(
      `${next} tasks, ${Math.round((performance.now() - started) / 1000)} s: ${JSON.stringify(samples.at(-1))}`,
    );
  }

  legate.configure(`${CONFIG}[limits]\nrecord_retention_days = 1e-9`);
  assert.deepStrictEqual((await legate.call('pool')).tasks, { completed: next });
  const pruned = await legate.cli(['prune', '--all']);
  assert.strictEqual(pruned.exitCode, 0, pruned.all);
  const after = await sample(legate, pid);
  console.log(`After expiry, ${Math.round((performance.now() - started) / 1000)} s: ${JSON.stringify(after)}`);
  assert.deepStrictEqual((await legate.call('pool')).tasks, {});
  assert.strictEqual((await legate.call('pool', { action: 'metrics' })).total.completed, next);

  // The least of the last three, since one sample can fall just before a collection or inside a sweep.
  const atEnd = (name: string) => Math.min(...samples.slice(-3).map((each) => each[name]));
  const whenWarm = (name: string) => Math.max(...samples.slice(0, WARM_STAGE).map((each) => each[name]));
  for (const name of ['daemonMB', 'watchdogMB']) assert(atEnd(name) <= whenWarm(name) * MEMORY_GROWTH, `${name} grew`);
  for (const name of ['handles', 'processes']) assert(atEnd(name) <= whenWarm(name), `${name} grew`);
  assert(after.diskKB <= EMPTY_KB + METRICS_KB * next, 'The disk was not given back');
  console.log('Memory, handles and processes stayed flat, and the disk was given back.');
});
