import { LegateError } from '../../core/errors.ts';
import { MACHINE_NAME, type RemoteTarget } from '../../core/remote.ts';
import { oneLine } from '../../core/text.ts';
import { folderFor } from '../../sessions/caller.ts';
import { checkoutOf } from '../../workspace/repository.ts';
import type { TaskArguments } from '../arguments.ts';
import type { Drafting } from '../drafts.ts';

/** Undefined for a task on this machine. Whether the named machine can run it is found out when it is sent. */
export function remoteTargetFor(
  { machine, project, agent, model }: TaskArguments,
  cwd: string,
  { caller, services }: Drafting,
): RemoteTarget | undefined {
  if (machine === undefined) return undefined;
  services.cluster.requireConfigured();
  if (!MACHINE_NAME.test(machine)) {
    throw new LegateError('invalid', `"${oneLine(machine, 60)}" is not a machine's name. pool lists the machines.`);
  }
  if (project === undefined) {
    throw new LegateError(
      'invalid',
      'machine needs project: a name that both this machine and the worker list under [projects].',
    );
  }
  if (checkoutOf(cwd) !== checkoutOf(folderFor({ project }, caller, services.config.current()))) {
    throw new LegateError('invalid', `${cwd} is not in the repository of project "${project}". Leave cwd out.`);
  }
  return { machine, project, agent, model };
}
