import type { GetWorkflowsInput } from '@dbos-inc/dbos-sdk';
import { type ClusterDatabase, queueOfMachine, withAdvisoryLock } from '../database.ts';
import { absentMachines } from '../machines.ts';
import type { Machine } from '../wire.ts';

/**
 * At a start DBOS would put this machine's unfinished jobs back in their shared queues, where others would start
 * them a second time. So they first go to the head of its own.
 */
export async function reclaimJobs(database: ClusterDatabase, machine: string): Promise<void> {
  await withAdvisoryLock(database, 'move', async () => {
    const held = (await list(database, { executorId: machine, status: 'PENDING' })).map(({ workflowID }) => workflowID);
    if (held.length > 0) await database.jobs.resumeWorkflows(held, { queueName: queueOfMachine(machine) });
    for (const job of held) await database.jobs.setWorkflowPriority(job, 0);
  });
}

/** Hands the `any` jobs of lost and stopped machines back to their shared queues. */
export async function moveStrandedJobs(database: ClusterDatabase, onMoved: (job: string) => void): Promise<void> {
  if ((await strandedJobs(database)).length === 0) return;
  await withAdvisoryLock(database, 'move', async () => {
    for (const { workflowID, attributes } of await strandedJobs(database)) {
      await database.jobs.resumeWorkflow(workflowID, { queueName: String(attributes?.fallback) });
      onMoved(workflowID);
    }
  });
}

/** Moves an `any` job that `holder` has not begun to the first of these machines with a slot that nothing waits for. */
export function passJobOn(
  database: ClusterDatabase,
  job: string,
  holder: string,
  machines: Machine[],
): Promise<string | undefined> {
  return withAdvisoryLock(database, 'move', async () => {
    const held = { workflowIDs: [job], attributes: { isMovable: true }, executorId: holder };
    if ((await list(database, { ...held, status: 'PENDING' })).length === 0) return undefined;
    for (const { name, offer } of machines) {
      const queueName = queueOfMachine(name);
      if ((await list(database, { queueName, status: 'ENQUEUED' })).length >= offer.freeSlots) continue;
      await database.jobs.resumeWorkflow(job, { queueName });
      return name;
    }
    return undefined;
  });
}

/** Those of the jobs that were withdrawn or have gone to other machines. */
export async function foreignJobs(database: ClusterDatabase, machine: string, jobs: string[]): Promise<string[]> {
  if (jobs.length === 0) return [];
  const own = (await list(database, { workflowIDs: jobs })).filter(({ status, executorId, queueName }) =>
    status === 'ENQUEUED' ? queueName === queueOfMachine(machine) : status === 'PENDING' && executorId === machine,
  );
  return jobs.filter((job) => !own.some(({ workflowID }) => workflowID === job));
}

async function strandedJobs(database: ClusterDatabase) {
  const absent = await absentMachines(database);
  if (absent.length === 0) return [];
  const attributes = { isMovable: true };
  return [
    ...(await list(database, { attributes, status: 'PENDING', executorId: absent })),
    ...(await list(database, { attributes, status: 'ENQUEUED', queueName: absent.map(queueOfMachine) })),
  ];
}

function list({ jobs }: ClusterDatabase, filter: GetWorkflowsInput) {
  return jobs.listWorkflows({ ...filter, loadInput: false, loadOutput: false });
}
