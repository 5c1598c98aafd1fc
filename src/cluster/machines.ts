import { codeOf } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { type ClusterDatabase, NAMES } from './database.ts';
import { type Machine, machineSchema, type Offer } from './wire.ts';

const TABLE = `${NAMES.schema}.machines`;
const NO_SUCH_TABLE = '42P01';
// Only the database's clock is read, so the machines' clocks need not agree.
const SILENCE = 'extract(epoch FROM now() - machines.seen_at)::float8';

export interface Member {
  name: string;
  /** Tells two installations apart that were given the same name. */
  identity: string;
  lostSeconds: number;
}

export async function createMachineTable({ pool }: ClusterDatabase): Promise<void> {
  await pool.query(`CREATE TABLE IF NOT EXISTS ${TABLE} (
    name text PRIMARY KEY, identity text NOT NULL, offer jsonb NOT NULL,
    lost_seconds float8 NOT NULL, seen_at timestamptz NOT NULL
  )`);
}

/** False if another installation is at work under this name. */
export async function writeHeartbeat({ pool }: ClusterDatabase, { name, identity, lostSeconds }: Member, offer: Offer) {
  const { rowCount } = await pool.query(
    `INSERT INTO ${TABLE} VALUES ($1, $2, $3, $4, now())
     ON CONFLICT (name) DO UPDATE SET identity = $2, offer = $3, lost_seconds = $4, seen_at = now()
     WHERE machines.identity = $2 OR machines.offer->>'state' = 'stopped' OR ${SILENCE} > machines.lost_seconds`,
    [name, identity, offer, lostSeconds],
  );
  return rowCount === 1;
}

/** By name. A row that cannot be read is left out, so that one bad machine does not hide the others. */
export async function listMachines({ pool }: ClusterDatabase): Promise<Machine[]> {
  try {
    const { rows } = await pool.query(
      `SELECT name, offer, ${SILENCE} AS "silentSeconds",
         ${SILENCE} > lost_seconds AND offer->>'state' <> 'stopped' AS "isLost"
       FROM ${TABLE} WHERE seen_at > now() - make_interval(days => $1) ORDER BY name LIMIT $2`,
      [LIMITS.clusterListedDays, LIMITS.clusterMachines],
    );
    return rows.flatMap((row) => machineSchema.safeParse(row).data ?? []);
  } catch (error) {
    if (codeOf(error) === NO_SUCH_TABLE) return [];
    throw error;
  }
}

/** Those that will not run what they hold: the lost ones, and the stopped ones. */
export async function absentMachines({ pool }: ClusterDatabase): Promise<string[]> {
  const sql = `SELECT name FROM ${TABLE} WHERE ${SILENCE} > lost_seconds OR offer->>'state' = 'stopped'`;
  return (await pool.query<{ name: string }>(sql)).rows.map(({ name }) => name);
}
