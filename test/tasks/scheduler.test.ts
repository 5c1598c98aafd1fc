import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { DEFAULT_CONFIG } from '../../src/config/schema.ts';
import { FailureError } from '../../src/core/failure.ts';
import { LIMITS } from '../../src/core/limits.ts';
import { rankOf } from '../../src/core/task.ts';
import { Ledger } from '../../src/sessions/ledger.ts';
import { openStore } from '../../src/store/store.ts';
import { stopTasks } from '../../src/tasks/control/cancel.ts';
import { retryTask } from '../../src/tasks/control/retry.ts';
import { baseTask } from '../../src/tasks/drafts.ts';
import { kindOf } from '../../src/tasks/kinds.ts';
import { Lifecycle } from '../../src/tasks/lifecycle.ts';
import { CANCELLED } from '../../src/tasks/run.ts';
import { Scheduler } from '../../src/tasks/scheduler.ts';
import { makeScratch } from '../support/scratch.ts';

const MAX_WORKERS = 3;
const BAD_ENDS = ['failed', 'timed_out', 'cancelled', 'budget_exceeded'];
const ENDS = ['completed', ...BAD_ENDS];

/** The model's own statement of the legal moves. */
const LEGAL = {
  new: ['pending', 'queued'],
  pending: ['queued', 'cancelled'],
  queued: ['running', 'failed', 'cancelled'],
  running: ['blocked', 'queued', ...ENDS],
  blocked: ['running', 'queued', ...ENDS],
  completed: [],
  ...Object.fromEntries(BAD_ENDS.map((end) => [end, ['queued']])),
};

afterEach(() => vi.useRealTimers());

/** The real scheduler, lifecycle and store, with runners that end when the test says. `restart` is a crash. */
function makeWorld() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  const scratch = makeScratch();
  const settings = { ...DEFAULT_CONFIG, max_workers: MAX_WORKERS };
  const world = { ids: [], started: [], faults: [], live: new Map(), statuses: new Map(), services: undefined };
  const demand = (holds, fault) => holds || world.faults.push(fault);

  const runner = (run) => {
    const { id, lockKey, dependsOn } = run.task;
    const { store, scheduler } = world.services;
    const others = [...world.live.values()].map((each) => each.run.task);
    demand(!world.live.has(id), `${id} was started twice`);
    demand(others.length < scheduler.size(), 'more tasks run than there are workers');
    demand(!store.settings.get('isDraining'), 'a task started while draining');
    demand(!lockKey || others.every((other) => other.lockKey !== lockKey), 'two tasks write in one checkout');
    demand(
      dependsOn.every((needed) => store.tasks.get(needed).status === 'completed'),
      `${id} started before its dependency`,
    );
    world.started.push(id);
    return new Promise((resolve, reject) => {
      world.live.set(id, { run, resolve, reject });
      run.signal.addEventListener('abort', () => reject(run.signal.reason));
    }).finally(() => world.live.delete(id));
  };

  const restart = () => {
    // The crashed scheduler must not dispatch again.
    if (world.services) world.services.config.isUsable = () => false;
    world.services?.store.db.close();
    world.live.clear();
    const config = { orDefault: () => settings, isUsable: () => true };
    vi.clearAllTimers();
    const store = openStore(join(scratch.root, 'legate.db'));
    const base = { store, config, ledger: new Ledger(store, config), lifecycle: new Lifecycle(store) };
    world.services = { ...base, scheduler: new Scheduler(base, kindOf, runner) };
    store.events.subscribe(({ type, taskId, status }) => {
      if (type !== 'task_state') return;
      const from = world.statuses.get(taskId) ?? 'new';
      demand(LEGAL[from].includes(status), `illegal move from ${from} to ${status}`);
      world.statuses.set(taskId, status);
    });
    world.services.scheduler.recover();
    world.services.scheduler.adopt({});
  };
  restart();

  return Object.assign(world, {
    restart,
    submit({ priority = 'normal', lockKey, agent = 'a', needs = [] } = {}) {
      const id = `t_${world.ids.length}`;
      const input = { prompt: id, cwd: '/', project: 'p', depth: 1, priority, depends_on: needs };
      const fields = baseTask(input, { nextId: () => id, services: world.services });
      const task = { ...fields, kind: 'agent', spec: { kind: 'agent', agent } };
      world.services.lifecycle.add([{ task: { ...task, takesSlot: true, lockKey, maxRetries: 1 }, prompt: id }]);
      world.ids.push(id);
      return id;
    },
    set(key, value) {
      world.services.store.settings.set(key, value);
      world.services.scheduler.kick();
    },
    async settle() {
      for (let turn = 0; turn < 4; turn++) await nextTurn();
    },
    close() {
      world.services.store.db.close();
      scratch.remove();
    },
  });
}

const pick = (items, index) => items[index % items.length];
const command = (name, fields = {}) => fc.record({ name: fc.constant(name), index: fc.nat(), ...fields });

const commands = fc.oneof(
  {
    weight: 5,
    arbitrary: command('submit', {
      priority: fc.constantFrom('urgent', 'high', 'normal', 'low'),
      lockKey: fc.constantFrom(undefined, undefined, 'shop', 'blog'),
      agent: fc.constantFrom('a', 'b'),
      needs: fc.array(fc.nat(), { maxLength: 2 }),
    }),
  },
  { weight: 3, arbitrary: command('complete') },
  {
    weight: 2,
    arbitrary: command('fail', {
      kind: fc.constantFrom('check_failed', 'crashed', 'rate_limit', 'timed_out', 'internal'),
    }),
  },
  ...['block', 'cancel', 'retry', 'scale', 'drain', 'restart', 'time'].map((name) => command(name)),
);

function apply(world, { name, index, ...fields }) {
  const live = pick([...world.live.values()], index);
  const task = world.ids.length > 0 && world.services.store.tasks.get(pick(world.ids, index));
  if (name === 'submit')
    world.submit({ ...fields, needs: fields.needs.flatMap((each) => pick(world.ids, each) ?? []) });
  if (name === 'complete') live?.resolve('completed');
  if (name === 'fail') live?.reject(new FailureError({ kind: fields.kind, message: fields.kind }));
  if (name === 'block') live?.run.setBlocked(live.run.task.status === 'running');
  if (name === 'cancel' && task) return stopTasks([task], CANCELLED, world.services);
  if (name === 'retry' && BAD_ENDS.includes(task.status)) retryTask(task, undefined, {}, world.services);
  if (name === 'scale') world.set('poolSize', 1 + (index % MAX_WORKERS));
  if (name === 'drain') world.set('isDraining', index % 2 === 0);
  if (name === 'restart') world.restart();
  if (name === 'time') vi.advanceTimersByTime(index % 100_000);
}

test('no sequence of events loses a task, starts one twice or makes an illegal move', async () => {
  const property = fc.asyncProperty(fc.array(commands, { minLength: 20, maxLength: 60 }), async (sequence) => {
    const world = makeWorld();
    try {
      for (const each of sequence) {
        await apply(world, each);
        await world.settle();
        const active = world.ids.filter((id) =>
          ['running', 'blocked'].includes(world.services.store.tasks.get(id).status),
        );
        expect(active.sort()).toEqual([...world.live.keys()].sort());
        const { tasks } = world.services.store;
        const waiting = tasks.withStatus('queued').filter((task) => !task.awaitsDependencies);
        const inLine = waiting.toSorted((a, b) => rankOf(a) - rankOf(b));
        expect(inLine.map((task) => tasks.queuePositionOf(task))).toEqual(inLine.map((_, index) => index + 1));
      }
      world.set('isDraining', false);
      world.services.scheduler.slots.reviveAll();
      do {
        for (const { resolve } of world.live.values()) resolve('completed');
        await world.settle();
        vi.runAllTimers();
        await world.settle();
      } while (world.live.size > 0);
      expect(world.faults).toEqual([]);
      const stored = world.ids.map((id) => world.services.store.tasks.get(id).status);
      expect(stored.filter((status) => !ENDS.includes(status))).toEqual([]);
      expect(stored).toEqual(world.ids.map((id) => world.statuses.get(id)));
    } finally {
      await world.settle();
      world.close();
    }
  });
  await fc.assert(property, { seed: 20261220, numRuns: 120 });
});

test('a low task that has waited long enough goes before a new urgent one', async () => {
  const world = makeWorld();
  world.set('isDraining', true);
  const old = world.submit({ priority: 'low' });
  const soon = world.submit({ priority: 'urgent' });
  vi.advanceTimersByTime(3 * 3600_000);
  const late = world.submit({ priority: 'urgent' });
  world.set('isDraining', false);
  await world.settle();
  expect(world.started).toEqual([soon, old, late]);
  world.close();
});

test('a slot that breaks recovers, until the cap on restarts', async () => {
  const world = makeWorld();
  world.set('poolSize', 1);
  for (let count = 0; count < LIMITS.slotRestarts + 2; count++) world.submit();
  for (let count = 0; count < LIMITS.slotRestarts + 2; count++) {
    await world.settle();
    for (const { reject } of world.live.values()) reject(new Error('A fault in Legate itself.'));
    await world.settle();
    vi.runAllTimers();
  }
  expect(world.started).toHaveLength(LIMITS.slotRestarts + 1);
  expect(world.services.scheduler.slots.list()).toMatchObject([{ state: 'failed' }]);
  await world.settle();
  world.close();
});
