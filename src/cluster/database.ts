import { setTimeout as sleep } from 'node:timers/promises';
import { DBOSClient, type DLogger } from '@dbos-inc/dbos-sdk';
import pg from 'pg';
import { codeOf, LegateError, messageOf } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { URL_VARIABLE } from '../core/remote.ts';
import { oneLine } from '../core/text.ts';

/** The names that callers and workers agree on. Machines of different versions do not take each other's jobs. */
export const NAMES = {
  application: 'legate',
  version: 'legate-1',
  schema: 'legate',
  workflow: 'job',
  stream: 'updates',
  topic: 'commands',
  channel: 'legate_updates',
} as const;

export const queueOfMachine = (machine: string) => `machine:${machine}`;
export const queueOfProject = (project: string) => `project:${project}`;

/** DBOS would print to the daemon's closed pipes. What matters of its faults reaches the callers as errors. */
export const QUIET: DLogger = { info() {}, debug() {}, warn() {}, error() {} };

const LOCK_RETRY_MS = 100;

export interface ClusterDatabase {
  pool: pg.Pool;
  jobs: DBOSClient;
  /** Why a query failed, without the address's password. */
  explain(error: unknown): string;
}

/** Connects on first use, and again after an outage. */
export async function openDatabase(url: string): Promise<ClusterDatabase> {
  const password = passwordIn(url);
  const pool = new pg.Pool({
    connectionString: url,
    application_name: NAMES.application,
    max: LIMITS.clusterConnections,
    connectionTimeoutMillis: LIMITS.clusterConnectSeconds * 1000,
    query_timeout: LIMITS.clusterQuerySeconds * 1000,
    // A machine that freezes inside a transaction must not keep its jobs locked.
    idle_in_transaction_session_timeout: LIMITS.clusterConnectSeconds * 1000,
    keepAlive: true,
  });
  // A broken connection also fails its query, and an error event that nobody takes would end the process.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  const jobs = await DBOSClient.create({
    systemDatabaseUrl: url,
    systemDatabasePool: pool,
    systemDatabaseSchemaName: NAMES.schema,
    applicationName: NAMES.application,
    logger: QUIET,
  });
  const explain = (error: unknown) => {
    const cause = (messageOf(error) || codeOf(error) || 'no answer').replaceAll(url, 'the address');
    return `The cluster's database cannot be used: ${oneLine(password ? cause.replaceAll(`:${password}@`, ':…@') : cause, 300)}`;
  };
  return { pool, jobs, explain };
}

/** Runs `work` once no other machine holds the lock of this name. */
export async function withAdvisoryLock<Result>(
  { pool }: ClusterDatabase,
  name: 'schema' | 'move',
  work: () => Promise<Result>,
): Promise<Result> {
  const client = await pool.connect();
  // A statement that waits for the lock, or has parameters, keeps a snapshot that DBOS's migrations would wait for.
  const tryLock = `SELECT pg_try_advisory_xact_lock(hashtext('legate:${name}')) AS won`;
  try {
    await client.query(`BEGIN; SET LOCAL idle_in_transaction_session_timeout = ${LIMITS.clusterQuerySeconds * 1000}`);
    while (!(await client.query<{ won: boolean }>(tryLock)).rows[0]?.won) await sleep(LOCK_RETRY_MS);
    return await work();
  } finally {
    // Closing the connection ends the transaction and its lock, whatever state they are in.
    client.release(true);
  }
}

function passwordIn(url: string): string {
  if (/^postgres(ql)?:\/\//.test(url) && URL.canParse(url)) return new URL(url).password;
  throw new LegateError(
    'config',
    `The cluster's address is not a PostgreSQL URL. Set ${URL_VARIABLE} or cluster.url to postgres://USER:PASSWORD@HOST/DATABASE, with special characters percent-encoded.`,
  );
}
