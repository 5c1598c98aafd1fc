import { isLooser, type PermissionMode } from '../../core/action.ts';
import { isAuto } from '../../core/agent-choice.ts';
import { FailureError } from '../../core/failure.ts';
import { ANY_MACHINE, type RemoteTarget } from '../../core/remote.ts';
import { oneLine } from '../../core/text.ts';
import { isSameAgent, whyUnable } from '../ability.ts';
import { queueOfMachine, queueOfProject } from '../database.ts';
import type { Machine } from '../wire.ts';

interface Placement {
  queue: string;
  /** The machines that may come to run the job. */
  candidates: Machine[];
  /** Where the job goes if its machine is lost. */
  fallback?: string;
}

/** The queue for a job. Throws if no machine that has joined could run it. */
export function placeJob(target: RemoteTarget, mode: PermissionMode, machines: Machine[]): Placement {
  const isAny = target.machine === ANY_MACHINE;
  const named = machines.filter(({ name }) => isAny || name === target.machine);
  if (named.length === 0) {
    const known = oneLine(machines.map(({ name }) => name).join(', '), 300) || 'none';
    const what = isAny
      ? 'No machine has joined the cluster'
      : `There is no machine "${target.machine}" (joined: ${known})`;
    throw unfit(`${what}. Run "legate worker" there, then retry.`);
  }
  const candidates = named.filter((machine) => canRun(machine, target, mode));
  const rankOf = (machine: Machine) => (isAway(machine) ? 2 : Number(whyUnable(machine.offer, target) !== undefined));
  const [best] = candidates.toSorted((a, b) => rankOf(a) - rankOf(b) || Math.random() - 0.5);
  if (!best) {
    const reasons = named.map((machine) => `${machine.name} ${whyUnfit(machine, target, mode)}`).join('; ');
    throw unfit(`No machine can run it: ${oneLine(reasons, 600)}. Change the call or that machine's config.`);
  }
  if (!isAny) return { queue: queueOfMachine(best.name), candidates };
  const shared = queueOfProject(target.project);
  // Every worker with the project reads the shared queue, so it serves only jobs that each of them can run.
  const isForAll = named.every(
    (machine) => candidates.includes(machine) || isAway(machine) || !offeredProject(machine, target),
  );
  return { queue: isForAll ? shared : queueOfMachine(best.name), candidates, fallback: shared };
}

export function canRun(machine: Machine, target: RemoteTarget, mode: PermissionMode): boolean {
  return whyUnfit(machine, target, mode) === undefined;
}

export function offeredProject({ offer }: Machine, { project }: RemoteTarget) {
  return offer.projects.find(({ name }) => name === project);
}

export function isAway({ isLost, offer }: Machine): boolean {
  return isLost || offer.state !== 'online';
}

function whyUnfit(machine: Machine, target: RemoteTarget, mode: PermissionMode): string | undefined {
  const { agents, maxMode } = machine.offer;
  if (!offeredProject(machine, target)) return `does not list the project "${target.project}"`;
  const isNamed = target.agent?.trim() && !isAuto(target.agent);
  if (isNamed && !agents.some((agent) => isSameAgent(agent, target.agent))) return `has no agent "${target.agent}"`;
  return isLooser(mode, maxMode) ? `allows no looser permission_mode than "${maxMode}"` : undefined;
}

function unfit(message: string): FailureError {
  return new FailureError({ kind: 'incompatible', message });
}
