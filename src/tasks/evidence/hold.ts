import { join } from 'node:path';
import { editDiff } from '../../agents/edit-diff.ts';
import type { Action, Decision } from '../../core/action.ts';
import { LIMITS } from '../../core/limits.ts';
import { byteLength } from '../../core/text.ts';
import type { HeldWork } from '../../sessions/sessions.ts';
import { fitSections } from '../../workspace/diff-text.ts';
import { digestOf } from '../../workspace/manifest.ts';
import { digestOfVersion } from '../../workspace/versions.ts';
import { CHECK_CHANGE_TOOL, reviewerFor } from '../agent/reviewer.ts';
import type { Weakening } from './assess.ts';
import { type ChangedFile, textOf } from './changed-files.ts';
import type { TaskContext } from './run-check.ts';

/** Leaves the reviewer room for the escapes of JSON. */
const SHOWN_BYTES = Math.floor(LIMITS.reviewedDiffBytes / 2);

/** Puts a weakened check to the task's reviewer, in any permission mode. The same change is decided once. */
export async function decideOn(weakening: Weakening, work: TaskContext): Promise<Decision> {
  const { run, workspace, services } = work;
  if (run.spec.allowTestChanges) return { allow: true };
  const { reason, checkFiles, otherFiles, root } = weakening;
  const suspects = checkFiles.length > 0 ? checkFiles : otherFiles;
  // The change to the check is shown whole. The rest of the work only helps to judge it.
  const change = suspects.map(diffOf).join('');
  const fingerprint = digestOf(JSON.stringify([reason, change, suspects.map(({ now }) => digestOfVersion(now))]));
  const { progress } = run.task;
  if (progress.checkChange?.fingerprint === fingerprint) return progress.checkChange.decision;

  const room = SHOWN_BYTES - byteLength(change);
  const rest = suspects === otherFiles || room < 1000 ? [] : otherFiles.slice(0, LIMITS.reportedFiles).map(diffOf);
  const action: Action = {
    kind: 'edit',
    tool: CHECK_CHANGE_TOOL,
    cwd: workspace.cwd,
    paths: suspects.length > 0 ? suspects.map(({ path }) => join(root, path)) : [root],
    diff:
      services.store.secrets.shorten(change, (text) => fitSections([text], LIMITS.shownDiffBytes)) +
      services.store.secrets.shorten(rest.join('\0'), (text) => (text ? fitSections(text.split('\0'), room) : '')),
  };
  const why = `The task changed its own check: ${reason}. Allow it, and the task counts as verified; reject it, and the round fails.`;
  const decision = await holdForDecision({ action, reason: why }, work);
  run.advance({ checkChange: { fingerprint, decision } });
  return decision;
}

/** Blocks the task until its reviewer has decided. */
export async function holdForDecision(
  held: Pick<HeldWork, 'action' | 'reason' | 'leavesSandbox'>,
  { run, services }: TaskContext,
): Promise<Decision> {
  const { sessionId } = run.task;
  if (sessionId === undefined) throw new Error('The task has no session to hold its work in.');
  const decision = await services.sessions.hold(sessionId, {
    ...held,
    env: run.env,
    signal: run.signal,
    reviewer: reviewerFor(run, services),
    onChange: () => run.signal.aborted || run.setBlocked(services.store.approvals.pending(sessionId).length > 0),
  });
  run.signal.throwIfAborted();
  return decision;
}

function diffOf({ path, change, old, now }: ChangedFile): string {
  const [before, after] = [textOf(old), textOf(now)];
  const isReadable = (change === 'added' || before !== undefined) && (change === 'deleted' || after !== undefined);
  if (isReadable) return editDiff(path, before, after);
  const note = `[${change} ${JSON.stringify(path)}: binary, large, or its old content is not known]\n`;
  return after === undefined ? note : note + editDiff(path, undefined, after);
}
