import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { DBOSClient } from '@dbos-inc/dbos-sdk';
import { expect, onTestFinished } from 'vitest';
import { LIMITS } from '../../src/core/limits.ts';
import { useLegate, WAIT } from '../support/legate.ts';
import { PASSWORD } from '../support/postgres.ts';
import { test, useCluster } from './fixture.ts';

test('without a cluster the daemon loads no database code, and machine and legate worker say what to set', async () => {
  const legate = await useLegate({ files: { 'notes.txt': '' } });
  const spy = `import Module from 'node:module';
    const load = Module._load;
    Module._load = (name, ...rest) => (console.error('loads ' + name), load(name, ...rest));`;
  const NODE_OPTIONS = `--import=data:text/javascript,${encodeURIComponent(spy)}`;
  const daemon = legate.cli(['daemon', 'run'], { env: { ...legate.env, NODE_OPTIONS } });
  await once(daemon.stdout, 'data');
  expect(await legate.runTask({})).toMatchObject({ status: 'completed' });
  expect(await legate.refusal('task', { prompt: 'Go.', machine: 'any' })).toContain('machine needs a cluster');
  expect(await legate.cli(['worker'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('needs a cluster'),
  });
  expect(await legate.call('pool')).not.toHaveProperty('machines');
  await legate.cli(['daemon', 'stop']);
  const { stderr } = await daemon;
  expect(stderr).toContain('loads better-sqlite3');
  expect(stderr).not.toMatch(/loads (pg|@dbos)/);
});

test('a call that no machine can run is refused with the reason, and any picks one that can', async () => {
  const { caller, addWorker, run } = await useCluster();
  expect(await caller.refusal('task', { prompt: 'Go.', machine: 'any' })).toContain('machine needs project');
  expect((await run({})).error).toContain('No machine has joined');
  await addWorker('strict', { cluster: 'max_permission_mode = "safe"' });

  expect((await run({ machine: 'other' })).error).toContain('There is no machine "other" (joined: strict)');
  expect((await run({})).error).toContain('strict allows no looser permission_mode than "safe"');
  expect((await run({ agent: 'codex' })).error).toContain('strict has no agent "codex"');
  await addWorker('open');
  for (let tries = 0; tries < 3; tries++) expect(await run({})).toMatchObject({ status: 'completed', machine: 'open' });

  const ran = await caller.cli(['run', 'Go.', '--machine', 'open', '--project', 'shop', '--json']);
  expect(JSON.parse(ran.stdout)).toMatchObject({ status: 'completed', machine: 'open' });
});

test('a child cannot use machine', async () => {
  const { caller, approve } = await useCluster({ script: [{ run: 'sh send.sh' }] });
  caller.write({ 'send.sh': 'legate run "Go." --machine any --project shop --detach' });
  await approve(await caller.runTask({ permission_mode: 'safe', reviewer: 'parent' }));
  expect(caller.rig.requests.at(-1).fresh).toContain('A child cannot send work to another machine');
});

test('a worker holds to its own projects, mode and policy, whatever the database asks of it', async () => {
  const { caller, database, addWorker, run, log } = await useCluster();
  const config = '[policy]\ndeny = ["touch denied*"]';
  const worker = await addWorker('one', { config, script: [{ run: 'touch denied.txt' }] });
  const client = await DBOSClient.create({ systemDatabaseUrl: database.url, systemDatabaseSchemaName: 'legate' });
  onTestFinished(() => client.destroy());
  const head = caller.scratch.git('rev-parse', 'HEAD');
  const answerTo = async ({ task, ...rest }) => {
    const sound = { prompt: 'Go.', project: 'shop', permission_mode: 'auto' };
    const order = {
      task: { ...sound, ...task },
      subfolder: '',
      background: '',
      base: head,
      start: head,
      pack: '',
      ...rest,
    };
    const { workflowID } = await client.enqueue({ workflowName: 'job', queueName: 'machine:one' }, order);
    return (await client.readStreamOffset(workflowID, 'updates', 0, { pollingIntervalMs: 50 })).end.error.message;
  };

  expect(await answerTo({ task: { project: 'other' } })).toContain('Unknown project "other"');
  expect(await answerTo({ task: { permission_mode: 'bypass' } })).toContain('no looser permission_mode than "auto"');
  expect(await answerTo({ task: { cwd: '/' } })).toContain('unknown name "cwd"');
  expect(await answerTo({ subfolder: '../home' })).toContain('outside its project');
  expect(await answerTo({ start: 'main' })).toContain('start');
  expect(await answerTo({ task: { verify: 'touch denied.txt' } })).toContain('Its policy denies the verify command');
  expect(await worker.tasks()).toEqual([]);

  const view = await run({ allowed_tools: ['Bash(touch *)'] });
  expect(view.report).toContain('Files changed: none.');
  expect(await log(view.task_id)).toMatch(/rejected by policy.*touch denied\.txt/);
});

test('a worker gets exact text or refuses the job: it never fills in a key by its name', async () => {
  const shared = { TEAM_KEY: 'zq7Xw2Lp9Vb4Nk6Rt1Hy8Jm3' };
  const url = 'postgres://postgres:postgres@localhost/dev';
  const own = { ...shared, SHOP_TOKEN: 'the-callers-token', DATABASE_URL: url };
  const { caller, addWorker, run } = await useCluster({ env: own });
  const env = { ...shared, SHOP_TOKEN: 'the-workers-token', BANK_KEY: 'the-workers-bank-key' };
  const said = `The next step needs [secret:BANK_KEY] and ${shared.TEAM_KEY}.`;
  const worker = await addWorker('one', { env, script: [{ say: said }] });
  const prompt = `Use ${url}, ${shared.TEAM_KEY} and [secret:SHOP_TOKEN] in src/postgres.js.`;
  const steps = [{ prompt: 'First.' }, { prompt }];
  await caller.call('task_flow', { route: 'chain', project: 'shop', machine: 'one', steps, ...WAIT });
  const { whole } = worker.rig.requests[1];
  for (const text of [prompt, said]) expect(whole).toContain(text);
  expect(whole).not.toContain('the-workers');

  const refused = await run({ prompt: 'Log in with the-callers-token.' });
  expect(refused).toMatchObject({
    status: 'failed',
    error: expect.stringMatching(/value of SHOP_TOKEN.*\$SHOP_TOKEN/),
  });
  expect(worker.rig.requests).toHaveLength(2);
});

test('a commit that is too large to send is a clear error, and runs once the worker has fetched it', async () => {
  const { caller, addWorker, run } = await useCluster();
  const worker = await addWorker('one', { script: [{ run: 'touch made.txt' }] });
  caller.write({ 'large.bin': randomBytes(LIMITS.clusterPackBytes + 1024) });
  caller.scratch.commit({});
  const { task_id, error } = await run({});
  expect(error).toContain(`It cannot get commit ${caller.scratch.git('rev-parse', 'HEAD')}`);
  expect(error).toContain('git fetch');

  worker.scratch.git('fetch', '-q', caller.cwd, 'main:refs/remotes/origin/main');
  await caller.call('task_control', { task_id, action: 'retry' });
  expect((await caller.wait(task_id)).report).toContain('Files changed: A made.txt.');
});

test('a second worker of one home or one name does not start, and a wrong password is not printed', async () => {
  const { database, addWorker } = await useCluster();
  const worker = await addWorker('one');
  expect(worker.said).toMatch(/^Joined as one/);
  expect((await worker.cli(['worker'])).stderr).toContain('A worker already runs');
  await expect(addWorker('one')).rejects.toThrow('Another worker is at work as "one"');
  const env = { LEGATE_CLUSTER_URL: database.url.replace(PASSWORD, 'mistyped-password') };
  const refused = await addWorker('two', { env }).catch(({ message }) => message);
  expect(refused).toContain('password authentication failed');
  expect(refused).not.toContain('mistyped-password');
});
