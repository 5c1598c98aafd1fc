import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { NO_USAGE } from '../../src/core/usage.ts';
import { openStore } from '../../src/store/store.ts';
import { Lifecycle } from '../../src/tasks/lifecycle.ts';
import { makeScratch } from '../support/scratch.ts';

const START = new Date(2026, 2, 10, 12).getTime();

export const priced = (knownCostUsd, inputTokens = 0, outputTokens = 0) => ({
  ...NO_USAGE,
  knownCostUsd,
  inputTokens,
  outputTokens,
});

/** A real store and lifecycle, on a clock that the test moves. */
export function useHistory() {
  const scratch = makeScratch();
  const store = openStore(join(scratch.root, 'legate.db'));
  const lifecycle = new Lifecycle(store);
  vi.useFakeTimers({ toFake: ['Date'], now: START });
  onTestFinished(() => {
    vi.useRealTimers();
    store.db.close();
    scratch.remove();
  });
  let count = 0;
  const pass = (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);
  const add = ({ agent = 'claude', model, verify, ...fields } = {}) => {
    const id = `t_${String(++count).padStart(11, '0')}`;
    const task = {
      ...{
        id,
        kind: fields.spec?.kind ?? 'agent',
        name: `task ${count}`,
        title: '',
        status: 'pending',
        cwd: scratch.cwd,
        project: 'shop',
      },
      ...{
        spec: { kind: 'agent', agent, model, verify, maxRounds: 5, permissions: {} },
        priority: 'normal',
        tags: [],
        dependsOn: [],
      },
      ...{ takesSlot: true, depth: 1, maxRetries: 0, retries: 0, executions: [], rounds: 0, verified: false },
      ...{ progress: {}, findings: {}, usage: NO_USAGE, createdAt: Date.now(), ...fields },
    };
    lifecycle.add([{ task: { ...task, kind: task.spec.kind }, prompt: '' }]);
    return id;
  };
  const run = (id, seconds, status = 'completed', patch = {}) => {
    if (store.tasks.get(id).status !== 'queued') lifecycle.queue(id);
    lifecycle.move(id, 'running');
    pass(seconds);
    lifecycle.move(id, status, patch);
    return id;
  };
  return { store, lifecycle, pass, add, run };
}
