import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import pg from 'pg';
import which from 'which';
import { eventually } from './installation.ts';

export const PASSWORD = 'dummy-cluster-password';

const DEBIAN = '/usr/lib/postgresql';
const onPath = which.sync('initdb', { nothrow: true });

/** The folder of PostgreSQL's server programs, if it is installed. */
export const POSTGRES = [
  ...(existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : []),
  ...(onPath ? [dirname(onPath)] : []),
].find((folder) => existsSync(join(folder, 'initdb')));

export type Postgres = Awaited<ReturnType<typeof startPostgres>>;

/** A server of its own on loopback. Each database that it makes belongs to a role with no other rights. */
export async function startPostgres({ isDurable = false } = {}) {
  const root = mkdtempSync(join(tmpdir(), 'legate-pg-'));
  const data = join(root, 'data');
  const port = await freePort();
  const user = unprivilegedUser();
  if (user) chownSync(root, user.uid, user.gid);
  const options = { ...user, cwd: root, env: { LANG: 'C' }, extendEnv: false };
  await execa(join(POSTGRES, 'initdb'), ['-D', data, '-U', 'admin', '-E', 'UTF8', '--no-sync'], options);
  writeFileSync(
    join(data, 'pg_hba.conf'),
    'host all admin 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n',
  );
  const settings = ['listen_addresses=127.0.0.1', `port=${port}`, 'unix_socket_directories=', `fsync=${isDurable}`];

  const query = async (sql: string, database = 'postgres') => {
    const client = new pg.Client({ host: '127.0.0.1', port, user: 'admin', database, ssl: false });
    await client.on('error', () => {}).connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  };
  let server: ReturnType<typeof execa>;
  const start = async () => {
    const args = ['-D', data, ...settings.flatMap((setting) => ['-c', setting])];
    server = execa(join(POSTGRES, 'postgres'), args, { ...options, reject: false, stdio: 'ignore' });
    await eventually(() => query('SELECT 1').catch(() => undefined));
  };
  const stop = async () => {
    server.kill('SIGINT');
    await server;
  };

  await start();
  await query(`CREATE ROLE legate LOGIN PASSWORD '${PASSWORD}'`);
  let databases = 0;
  return {
    start,
    stop,
    async createDatabase() {
      const name = `cluster_${++databases}`;
      await query(`CREATE DATABASE ${name} OWNER legate`);
      return { url: `postgres://legate:${PASSWORD}@127.0.0.1:${port}/${name}`, query: (sql) => query(sql, name) };
    },
    async close() {
      await stop();
      rmSync(root, { recursive: true, force: true });
    },
  };
}

/** PostgreSQL refuses to run as root. */
function unprivilegedUser() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}
