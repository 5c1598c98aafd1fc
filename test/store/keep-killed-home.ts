// `npm run keep-killed-home -- [LEGATE_JS]`: has that build store tasks of each kind in each state, kills its daemon,
// and keeps the home with what was read from it. It needs tmux and PostgreSQL.
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { execa } from 'execa';
import { openSqlite } from '../../src/store/sqlite.ts';
import { LEGATE } from '../support/host.ts';
import { eventually, openLegate } from '../support/installation.ts';
import { startPostgres } from '../support/postgres.ts';
import { killedFixtureOf, pack } from './killed-home.ts';
import { ROUTER, script, storeWork } from './killed-home-work.ts';

/** Worded anew at each reading, or dependent on its date. */
const NOT_STORED = ['next', 'report', 'activity', 'estimated_wait_seconds', 'cut', 'warnings'];

const postgres = await startPostgres();
const { url } = await postgres.createDatabase();
const command = [process.execPath, resolve(process.argv[2] ?? LEGATE)];
const legate = await openLegate({ command, script, oneShots: ROUTER, files: { 'notes.txt': 'old\n' } });
const { root } = legate.scratch;
const tmuxCommand = ['tmux', '-S', join(root, 'tmux.sock')];
const tmux = (...args: string[]) =>
  execa(tmuxCommand[0], [...tmuxCommand.slice(1), ...args], { env: legate.env, extendEnv: false, reject: false });
// The machine is its own worker, so the one database holds both ends of each remote task.
const configure = (more = '') =>
  legate.configure(`${more}
    max_workers = 24
    tmux = { command = ["/nonexistent/tmux"], pilot_command = ${JSON.stringify(tmuxCommand)} }
    projects.shop = ${JSON.stringify(legate.cwd)}
    cluster = { url = "${url}", machine = "other" }`);
configure();

const worker = legate.cli(['worker']);
const server = legate.cli(['serve', '--port', '0', '--json']);
try {
  const [[line]] = await Promise.all([server, worker].map(({ stdout }) => once(createInterface(stdout), 'line')));
  await storeWork({ ...legate, configure, tmux });
  const answers = await readTasks(JSON.parse(line).url);

  // Either would start the next daemon.
  for (const client of [worker, server]) client.kill('SIGKILL');
  await Promise.all([worker, server]);
  const fixture = killedFixtureOf(withDatabase((db) => db.pragma('user_version', { simple: true })));
  if (existsSync(fixture.archive)) throw new Error(`${fixture.archive} is kept already, and is never written again.`);
  await legate.killDaemon();
  // One command ends while there is no daemon.
  legate.write({ release: '' });
  await eventually(() => readdirSync(join(legate.home, 'commands')).some((name) => name.endsWith('.json')));

  pack(root, fixture.archive);
  writeFileSync(fixture.answers, [{ root }, ...answers].map((each) => `${JSON.stringify(each)}\n`).join(''));
} finally {
  for (const client of [worker, server]) client.kill('SIGKILL');
  for (const { pid } of legate.children()) process.kill(pid, 'SIGKILL');
  await tmux('kill-server');
  await legate.close();
  await postgres.close();
}

function withDatabase<Result>(use: (db) => Result): Result {
  const db = openSqlite(join(legate.home, 'legate.db'));
  const result = use(db);
  db.close();
  return result;
}

async function readTasks(address: string) {
  const headers = { Authorization: `Bearer ${readFileSync(join(legate.home, 'token'), 'utf8').trim()}` };
  const answers = [];
  for (const { id: task_id } of withDatabase((db) => db.prepare('SELECT id FROM tasks ORDER BY seq').all())) {
    const tool = await legate.call('task_status', { task_id, wait_seconds: 0 });
    const http = await (await fetch(`${address}/api/tasks/${task_id}`, { headers })).json();
    answers.push(
      JSON.parse(JSON.stringify({ tool, http }), (key, value) => (NOT_STORED.includes(key) ? undefined : value)),
    );
  }
  return answers;
}
