import { choiceOf, labelOf } from '../../core/agent-choice.ts';
import type { Shift } from '../../core/findings.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Task } from '../../core/task.ts';
import { listFirst, oneLine } from '../../core/text.ts';
import { NO_USAGE } from '../../core/usage.ts';
import { changesBetween } from '../../workspace/changes.ts';
import type { TaskContext } from '../evidence/run-check.ts';
import { mayWrite, snapshotOf } from './snapshots.ts';

/** Opens a shift if another agent has taken the task over, and notes the files as it finds them. */
export async function beginShift({ run, workspace }: TaskContext): Promise<void> {
  const { spec, progress, findings, usage } = run.task;
  if (!progress.fallback) return;
  const agent = labelOf(choiceOf(run.task));
  const files = findings.files?.map(({ path }) => path) ?? [];
  const shifts = findings.shifts ?? [{ agent: labelOf(spec), files, usageBefore: NO_USAGE }];
  const isNew = shifts.at(-1)?.agent !== agent;
  if (isNew)
    run.found({ shifts: [...shifts, { agent, reason: progress.fallback.reason, files: [], usageBefore: usage }] });
  // One that is still stored is from an execution under which the daemon died.
  if (run.task.findings.shifts && (isNew || !progress.shiftStart))
    run.advance({ shiftStart: await snapshotOf(workspace) });
}

/** Adds what this execution changed to the shift. */
export async function recordShift({ run, workspace }: TaskContext): Promise<void> {
  const { shiftStart, after } = run.task.progress;
  const shifts = run.task.findings.shifts ?? [];
  const last = shifts.at(-1);
  if (!shiftStart || !after || !last) return;
  run.advance({ shiftStart: undefined });
  const changes = mayWrite(run) ? await changesBetween(workspace, shiftStart, after) : [];
  const files = [...new Set([...last.files, ...changes.map(({ path }) => path)])].slice(0, LIMITS.reportedFiles);
  run.found({ shifts: [...shifts.slice(0, -1), { ...last, files }] });
}

/** Who did what, for a task that more than one agent had. */
export function describeShifts({ findings: { shifts = [] }, usage }: Task): string[] {
  return shifts.map((shift, index) => {
    const next = shifts[index + 1];
    const tokens = (next?.usageBefore ?? usage).outputTokens - shift.usageBefore.outputTokens;
    const why = next?.reason ? ` It was replaced because: ${oneLine(next.reason, 300)}` : '';
    return `${shift.agent} ${index === 0 ? 'had the task first' : 'took over'} and changed ${filesOf(shift)} (${tokens} tokens out).${why}`;
  });
}

function filesOf({ files }: Shift): string {
  const more = files.length >= LIMITS.reportedFiles ? ' at least' : '';
  return files.length === 0 ? 'nothing' : oneLine(listFirst(files, 8), 250) + more;
}
