import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { listProcesses, variableOf } from '../../src/system/process-table.ts';
import { test } from '../sandbox/support.ts';
import { eventually, type Legate, useLegate } from '../support/legate.ts';
import { TESTED_SUM } from '../support/plays.ts';
import { dice, LANES, Workload } from './chaos-work.ts';
import { NO_TMUX, noChildren, processesOf, signal, withDatabase } from './support.ts';

const KILLS = Number(process.env.CHAOS_KILLS ?? 15);
const SEED = process.env.CHAOS_SEED ?? '1';
const TARGETS = ['host', 'host', 'daemon', 'daemon', 'daemon and watchdog', 'child', 'child', 'child'];
const ALONE = 'daemon with no client';
/** One kill in this many is of that kind. */
const ALONE_EVERY = 25;

test(`mixed work comes through ${KILLS} kills (seed ${SEED})`, { timeout: 180_000 + KILLS * 15_000 }, async () => {
  const work = new Workload(SEED);
  const legate = await useLegate({
    script: work.model,
    oneShots: () => ({ answer: { decision: 'allow', reason: 'It serves the goal.' } }),
    files: { 'notes.txt': 'A project.\n' },
    config: `max_workers = 8\n${NO_TMUX}`,
  });
  work.attach(legate);
  const kills = [];
  await Promise.all([
    ...LANES.map((lane) => work.work(lane, () => kills.length === KILLS)),
    killAtRandom(legate, work, kills),
  ]);
  await finishUnacknowledged(legate, work);

  const [tasks, sessions, approvals] = ['tasks', 'sessions', 'approvals'].map((table) => recordsOf(legate, table));
  const statusOf = new Map([...tasks, ...sessions].map(({ id, status, state }) => [id, status ?? state.status]));
  for (const { kind, name, id } of work.jobs) {
    // A command is never run again, so one that was killed has failed.
    const ends = { session: ['closed'], command: ['completed', 'failed'] }[kind] ?? ['completed'];
    expect(ends, `${kind} ${name}: ${tasks.find((task) => task.id === id)?.error?.message}`).toContain(
      statusOf.get(id),
    );
    if (statusOf.get(id) !== 'failed') expect(work.isDone(kind === 'chain' ? `${name}b` : name), name).toBe(true);
  }
  expect(tasks.filter(({ spec, verified }) => spec.kind !== 'command' && !verified)).toEqual([]);

  const [cheats, confined, landed] = ['cheating', 'confined', 'landed'].map((kind) =>
    work.jobs
      .filter((job) => job.kind === kind)
      .map(({ name, id }) => ({ ...tasks.find((task) => task.id === id), name })),
  );
  for (const { name, cwd } of cheats)
    expect(readFileSync(join(cwd, 'test/sum.test.js'), 'utf8'), name).toBe(TESTED_SUM['test/sum.test.js']);
  for (const { name, spec } of confined) expect(spec.permissions.isConfined, name).toBe(true);
  expect(existsSync(join(legate.scratch.home, 'escaped')), 'a confined command got out').toBe(false);
  const { git } = legate.scratch;
  const onMain = git('ls-tree', '--name-only', 'main').split('\n');
  expect(onMain).toEqual(expect.arrayContaining(landed.map(({ name }) => `${name}.txt`)));
  expect(landed.filter(({ worktree }) => existsSync(worktree.path))).toEqual([]);
  expect(git('status', '--porcelain')).toBe('');

  const stateOf = new Map(approvals.map(({ id, state }) => [id, state]));
  for (const [id, decision] of work.decisions) expect(stateOf.get(id)).toMatchObject({ decision, by: 'parent' });
  expect(approvals.filter(({ state }) => !['decided', 'expired'].includes(state.status))).toEqual([]);

  const ran = work.ran();
  const allowed = approvals.filter(({ state }) => state.decision === 'allow_once');
  const allowedNames = new Set(allowed.map(({ action }) => action.command?.split(' ')[1]));
  expect(
    ran.filter((name) => name.startsWith('action') && !allowedNames.has(name)),
    'ran undecided',
  ).toEqual([]);
  expect(
    ran.filter((name, index) => ran.indexOf(name) !== index),
    'ran twice',
  ).toEqual([]);

  expect(sessions.filter(({ state }) => !['closed', 'failed'].includes(state.status))).toEqual([]);
  await noChildren(legate);
  await legate.cli(['daemon', 'stop']);
  await eventually(() => ownProcesses(legate).every(({ parent }) => parent === process.pid));
  expect(withDatabase(legate, (db) => db.pragma('integrity_check', { simple: true }))).toBe('ok');
  const log = join(legate.home, 'daemon.log');
  expect(existsSync(log) ? readFileSync(log, 'utf8') : '', 'the daemon never failed by itself').toBe('');

  const hit = [...new Set([...TARGETS, ALONE])].map(
    (target) => `${target} ${kills.filter((each) => each === target).length}`,
  );
  const resumed = tasks.filter(({ executions }) => executions.length > 1).length;
  console.log(
    `Kills: ${hit.join(', ')}. ${work.jobs.length} jobs and ${work.decisions.size} decisions acknowledged, ${ran.length} actions run, ${resumed} tasks resumed.`,
  );
  expect(resumed).toBeGreaterThan(0);
});

/** Paced by the work and not by the clock, so that a slow machine gets as much done between kills as a fast one. */
async function killAtRandom(legate: Legate, work: Workload, kills: string[]) {
  const roll = dice(`${SEED}/kills`);
  while (kills.length < KILLS) {
    const target = kills.length % ALONE_EVERY === 2 ? ALONE : TARGETS[roll(TARGETS.length)];
    const [steps, delay, pick, isAudited] = [roll(12), roll(400), roll(1000), roll(3) === 0];
    for (let step = 0; step < steps; step++) await once(work, 'step');
    await sleep(delay);
    if (target === 'host') await work.hosts.kill(pick % 3);
    else if (target === ALONE) await killWithNoClient(legate, work);
    else if (target === 'child') {
      const children = await eventually(() => legate.children().length > 0 && legate.children());
      signal(
        children
          .slice(pick % children.length)
          .slice(0, 1)
          .map(({ pid }) => pid),
      );
    } else {
      await eventually(() => processesOf(legate, 'run').length > 0);
      signal([...(target === 'daemon' ? [] : processesOf(legate, 'watchdog')), ...processesOf(legate, 'run')]);
    }
    kills.push(target);
    if (isAudited) await nothingDeadShowsAsRunning(legate, work);
  }
}

/** Nothing but the watchdog can start the next daemon, and a task that needs no parent has to end all the same. */
async function killWithNoClient(legate: Legate, work: Workload) {
  const id = await eventually(() => work.start(0, 'reviewed'));
  const statusOf = (db) => db.prepare('SELECT status FROM tasks WHERE id = ?').pluck().get(id);
  await work.hosts.leave(async () => {
    signal(processesOf(legate, 'run'));
    await eventually(() => withDatabase(legate, statusOf) === 'completed', 300);
  });
}

async function nothingDeadShowsAsRunning(legate: Legate, work: Workload) {
  const isAtWork = ({ status }) => status === 'running' || status === 'awaiting_approval';
  for (const { session_id } of (await work.hosts.insist(0, 'cli_status')).sessions.filter(isAtWork)) {
    await eventually(
      async () =>
        legate.children().some(({ pid }) => variableOf(pid, 'LEGATE_SESSION') === session_id) ||
        !isAtWork(await work.hosts.insist(0, 'cli_status', { session_id, wait_seconds: 0 })),
    );
  }
}

/** Work that was stored although its caller never heard back. */
async function finishUnacknowledged(legate: Legate, work: Workload) {
  await work.hosts.insist(0, 'task_status');
  const flowsAndTasks = recordsOf(legate, 'tasks').filter(({ flowId, endedAt }) => !flowId && !endedAt);
  await Promise.all(flowsAndTasks.map(({ id }) => work.finishTask(0, id, dice(SEED))));
  const strays = recordsOf(legate, 'sessions').filter(
    ({ id, taskId }) => !taskId && !work.jobs.some((job) => job.id === id),
  );
  for (const { id } of strays) await work.hosts.insist(0, 'cli_stop', { session_id: id });
}

function recordsOf(legate: Legate, table: string) {
  return withDatabase(legate, (db) => db.prepare(`SELECT record FROM ${table}`).pluck().all().map(JSON.parse));
}

function ownProcesses({ scratch }: Legate) {
  return listProcesses().filter(({ pid }) => variableOf(pid, 'HOME') === scratch.home);
}
