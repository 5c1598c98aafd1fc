import { afterAll, onTestFinished } from 'vitest';
import { openCluster } from '../support/cluster.ts';
import type { Setup } from '../support/installation.ts';
import { testWith } from '../support/needs.ts';
import { POSTGRES, type Postgres, startPostgres } from '../support/postgres.ts';

export const test = testWith(POSTGRES);

let server: Promise<Postgres> | undefined;

afterAll(async () => (await server)?.close());

/** A new cluster on the test file's server, closed when the test ends. */
export async function useCluster(setup?: Setup) {
  server ??= startPostgres();
  const postgres = await server;
  const cluster = await openCluster(postgres, setup);
  onTestFinished(async () => void (await cluster.close()));
  return { ...cluster, postgres };
}
