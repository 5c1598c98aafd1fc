import assert from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { logGitCalls } from '../support/git-calls.ts';
import { type Legate, WAIT } from '../support/installation.ts';
import type { ModelRequest, Step } from '../support/rigs/script.ts';
import { medians, type Row, timed, withLegate } from './measure.ts';

const FILES_PER_FOLDER = 20;
const WORKERS = 3;
const PROMPT = { prompt: 'Edit the notes.', ...WAIT };

let edits = 0;
let checks = 0;
const script = ({ toolResults }: ModelRequest): Step =>
  toolResults.length > 0 ? { say: 'Done.' } : { run: `echo edit ${++edits} > notes.txt` };

/** One file in each folder is a test. */
async function fill({ write, scratch }: Legate, count: number): Promise<void> {
  for (let index = 0; index < count; index++) {
    const folder = Math.floor(index / FILES_PER_FOLDER);
    const name = `file-${index}${index % FILES_PER_FOLDER === 0 ? '.test' : ''}.js`;
    write({ [`src/part-${folder % 50}/unit-${folder}/${name}`]: `export const value = ${index};\n`.repeat(10) });
  }
  scratch.git('config', '--global', 'gc.auto', '0');
  // The files then go straight into a pack, as in a clone.
  scratch.git('config', '--global', 'core.bigFileThreshold', '1');
  scratch.commit({ 'notes.txt': 'none\n' });
  scratch.git('config', '--global', '--unset', 'core.bigFileThreshold');
  // Git rereads files that are as new as its index, which would flatter the ratio.
  await sleep(1100);
  scratch.git('status');
}

/** The check goes from red to green. Each has a command of its own, so that no run of it is shared. */
async function task({ call }: Pick<Legate, 'call'>, settings = {}): Promise<void> {
  const guards = { verify: `grep -q edit notes.txt # ${++checks}`, protect: ['*.test.js'] };
  const { verified, evidence } = await call('task', { ...PROMPT, mode: 'sync', ...guards, ...settings });
  assert.deepStrictEqual([verified, evidence], [true, 'fixed']);
}

async function session({ call }: Legate): Promise<void> {
  const { session_id, status } = await call('cli_delegate', { ...PROMPT, permission_mode: 'auto' });
  assert.strictEqual(status, 'idle');
  await call('cli_stop', { session_id });
}

async function inCheckout(legate: Legate, size: string, runs: number): Promise<Row[]> {
  const { git, root } = legate.scratch;
  const timedFromClean = (work: () => unknown) => async () => {
    const ms = await timed(work);
    git('checkout', '--', 'notes.txt');
    return ms;
  };
  const { env, calls } = logGitCalls(root, legate.env);
  await timedFromClean(async () => task(await legate.connect({ env })))();
  const processes = calls().length;
  const [withTask, plain, status] = await medians(runs, [
    timedFromClean(() => task(legate)),
    timedFromClean(() => session(legate)),
    () => timed(() => git('--no-optional-locks', 'status')),
  ]);
  return [
    {
      measure: `What a checked task adds to a session, ${size}`,
      value: withTask - plain,
      unit: 'ms',
      baseline: { name: '`git status`', value: status },
      target: { atMost: 8 },
    },
    { measure: `Git in the first such task, ${size}`, value: processes, unit: 'processes', target: { atMost: 20 } },
  ];
}

async function inWorktrees(legate: Legate, size: string): Promise<Row> {
  const tasks = Array.from({ length: WORKERS }, () => () => task(legate, { worktree: true }));
  const inTurn = await timed(async () => {
    for (const start of tasks) await start();
  });
  return {
    measure: `${WORKERS} such tasks in worktrees at once, ${size}`,
    value: await timed(() => Promise.all(tasks.map((start) => start()))),
    unit: 'ms',
    baseline: { name: 'one after another', value: inTurn },
    target: { atMost: 0.8 },
  };
}

function measure(files: number, rowsOf: (legate: Legate, size: string) => Promise<Row[]>): Promise<Row[]> {
  return withLegate({ script, config: `max_workers = ${WORKERS}` }, async (legate) => {
    await fill(legate, files);
    return rowsOf(legate, `${files.toLocaleString('en')} files`);
  });
}

export const workspace = () =>
  measure(20_000, async (legate, size) => [...(await inCheckout(legate, size, 11)), await inWorktrees(legate, size)]);

export const hugeWorkspace = () => measure(200_000, (legate, size) => inCheckout(legate, size, 3));
