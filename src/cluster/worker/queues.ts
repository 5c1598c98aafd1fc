import { registerInternalQueue } from '@dbos-inc/dbos-sdk/eventreceiver';
import { getExecutor } from '@dbos-inc/dbos-sdk/internal/dbos';

/**
 * Has DBOS take jobs from a queue for as long as there is room.
 * A queue that is stored in the database has one fixed limit for all machines, so each declares its own.
 */
export function readQueue(name: string, pollSeconds: number, room: () => number): void {
  const queue = registerInternalQueue(name, { minPollingIntervalMs: pollSeconds * 1000 });
  Object.defineProperty(queue, 'workerConcurrency', {
    get: () => getExecutor().systemDatabase.countRunningWorkflowsForQueue(name) + room(),
  });
}
