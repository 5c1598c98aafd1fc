import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../src/store/store.ts';
import { searchTasks } from '../../src/store/task-search.ts';
import { baseTask } from '../../src/tasks/drafts.ts';
import { makeScratch } from '../support/scratch.ts';

function useStore() {
  const scratch = makeScratch();
  const store = openStore(join(scratch.root, 'legate.db'));
  onTestFinished(() => {
    store.db.close();
    scratch.remove();
  });
  const add = (id: string, prompt = id) => {
    const input = { prompt, cwd: '/', project: 'p', depth: 1 };
    store.tasks.insert(
      { ...baseTask(input, { nextId: () => id, services: { store } }), kind: 'agent', spec: { kind: 'agent' } },
      prompt,
    );
    store.events.append({ taskId: id }, { type: 'task_state', status: 'pending' });
    return id;
  };
  return { ...store, add };
}

test('of changes that share a commit, one that fails leaves no trace and costs the others nothing', async () => {
  const { db, tasks, events, add } = useStore();
  const heard = [];
  events.subscribe(({ taskId }) => heard.push(taskId));
  const outcomes = await Promise.allSettled([
    db.commitWithOthers(() => add('t_first')),
    db.commitWithOthers(() => {
      add('t_bad');
      throw new Error('refused');
    }),
    db.commitWithOthers(() => add('t_last')),
  ]);
  expect(outcomes.map(({ value, reason }) => value ?? reason.message)).toEqual(['t_first', 'refused', 't_last']);
  expect(tasks.withStatus('pending').map(({ id }) => id)).toEqual(['t_first', 't_last']);
  expect(heard).toEqual(['t_first', 't_last']);
});

test('a search finds every prompt and result, wherever the last batch of the index ended', () => {
  const { db, tasks, add } = useStore();
  const found = (query) => searchTasks(db, { query, limit: 1000 }).map(({ id }) => id);
  const ids = [];
  for (let count = 1; count <= 200; count++) {
    ids.unshift(add(`t_${count}`, `Repair the parser, case ${count}.`));
    if (count === 70) tasks.setResult('t_69', 'It was a zeppelin.');
    if (count % 45 === 0) expect(found('PARSER')).toEqual(ids);
  }
  tasks.setResult('t_3', 'A balloon.');
  tasks.setResult('t_3', 'Another zeppelin.');
  expect([found('parser'), found('zeppelin'), found('balloon')]).toEqual([ids, ['t_69', 't_3'], []]);
});
