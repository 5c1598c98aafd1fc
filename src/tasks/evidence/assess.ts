import { commandsOf, type SimpleCommand } from '../../checks/commands.ts';
import { messageOf } from '../../core/errors.ts';
import type { Evidence } from '../../core/evidence.ts';
import { oneLine } from '../../core/text.ts';
import type { FileChange, Snapshot } from '../../core/workspace.ts';
import { mayWrite } from '../agent/snapshots.ts';
import { type ChangedFile, changedFiles, changedSince } from './changed-files.ts';
import { editedDependencies } from './dependencies.ts';
import { earlierStarts } from './earlier-changes.ts';
import { describeFailures, failuresIn, lostTests, tallyOf } from './lost-tests.ts';
import { doubtfulChanges, failsOldCheck, isLost, namesOf, oldCodeSwaps, type Runs, tryOldCode } from './old-check.ts';
import { doesNothing, inspectsFiles } from './programs.ts';
import { type FirstCheck, readRecord } from './record.ts';
import { type Restoration, restorationsOf } from './restorations.ts';
import { type Check, type CheckRun, ownCheck, type TaskContext } from './run-check.ts';
import { withTrials } from './trial.ts';

export interface Weakening {
  /** What shows it, as a clause. */
  reason: string;
  /** The changed files that are part of the check, and the rest. */
  checkFiles: ChangedFile[];
  otherFiles: ChangedFile[];
  root: string;
}

interface Assessment {
  /** Missing where the check did not run before the work. */
  evidence?: Evidence;
  weakening?: Weakening;
  /** For the report. */
  notes: string[];
}

interface GreenCheck {
  result: CheckRun;
  checked: Snapshot;
  changes: FileChange[];
}

interface Facts extends GreenCheck {
  check: Check;
  /** All that the check runs, as it is now. */
  commands: SimpleCommand[];
  files: ChangedFile[];
  restorations: Restoration[];
  first?: FirstCheck;
  runs: Runs;
}

const SILENCED = 'tests ran before, and now the check reports none';
/** Such a check prints its tests only when it fails. */
const QUIET_WHEN_GREEN = /\|\|\s*[({]?\s*(cat|tail)\b|\bchronic\b|reporter[= ]dot\b/;

/** Finds out what a green check shows, and whether it rests on a check that the task weakened. */
export async function assessGreenCheck(work: TaskContext, green: GreenCheck): Promise<Assessment> {
  const { run, workspace, services } = work;
  const { first } = readRecord(workspace);
  const { result, checked } = green;
  // The first check itself may have changed files, as a formatter does.
  const changes = mayWrite(run) && checked.id !== first?.treeAfter ? green.changes : [];
  const files = mayWrite(run) ? await changedFiles(work, checked, changes) : [];
  const check = ownCheck(work);
  const restorations = files.length > 0 ? restorationsOf(files, checked.root, check, first) : [];
  const commands = commandsOf(check.command, check.cwd);
  const toTally = (each: CheckRun) => tallyOf(each, services.store.secrets);
  const runs = {
    tallyOf: toTally,
    first: first?.tests,
    green: toTally(result),
    hasOtherSteps: inspectsFiles(commands),
  };
  const facts: Facts = { ...green, changes, check, commands, files, restorations, first, runs };

  const seen = mayWrite(run) ? (signInOutput(facts) ?? (await editedByHand(work, facts))) : undefined;
  const tried = seen && seen !== SILENCED ? undefined : await runTrials(work, facts, seen === SILENCED);
  const reason = tried?.reason ?? (tried?.failsOnOldCode ? undefined : seen);
  const notes = [...notesOn(facts), ...(tried?.note ? [tried.note] : [])];
  const weakening = reason === undefined ? await weakenedEarlier(work, facts) : weakeningOf(reason, facts);
  if (weakening) return { evidence: 'check_changed', weakening, notes: [] };
  return { evidence: evidenceOf(facts, tried?.failsOnOldCode), notes };
}

function weakeningOf(reason: string, { files, restorations, checked }: Facts): Weakening {
  const checkFiles = restorations.filter(({ oldCheck }) => oldCheck !== 'same').map(({ file }) => file);
  return { reason, checkFiles, otherFiles: files.filter((file) => !checkFiles.includes(file)), root: checked.root };
}

/** The first check ran on files that were already changed, so it has no say here. */
async function weakenedEarlier(work: TaskContext, own: Facts): Promise<Weakening | undefined> {
  for (const { snapshot, paths } of await earlierStarts(work)) {
    const files = await changedSince(work, snapshot, own.checked);
    const changed = new Set(paths);
    // What the task itself added stays: it was tried already.
    const restorations = restorationsOf(files, own.checked.root, own.check).filter(({ file }) =>
      changed.has(file.path),
    );
    const facts = { ...own, files, restorations, first: undefined, runs: { ...own.runs, first: undefined } };
    const reason = (await runTrials(work, facts, false))?.reason;
    if (reason) return weakeningOf(reason, facts);
  }
  return undefined;
}

/** Do the tests that ran before still run, and do those that failed now pass? */
function signInOutput({ result, first, runs, restorations, check, commands }: Facts): string | undefined {
  const { first: before, green: now } = runs;
  const tolerated = first?.passed && before ? failuresIn(before) : 0;
  if (now && failuresIn(now) > tolerated) return `the check exits with 0 although ${describeFailures(now)}`;
  if (first?.isMissing && !first.passed) {
    const isEmpty = now ? now.passed + now.suites.length === 0 : doesNothing(commands);
    return isEmpty && restorations.length > 0 ? 'the check that the task made tests nothing' : undefined;
  }
  if (!before || result.isCut) return undefined;
  if (now) return lostTests(before, now, restorations.length === 0);
  const text = [check.command, ...commands.map(({ words }) => words.join(' '))].join('\n');
  const isQuiet = !first?.passed && QUIET_WHEN_GREEN.test(text) && restorations.every(({ role }) => role !== 'driver');
  return isQuiet || before.passed + failuresIn(before) === 0 ? undefined : SILENCED;
}

async function editedByHand(
  { workspace }: TaskContext,
  { checked, result, first, files }: Facts,
): Promise<string | undefined> {
  // A patch file is how a project ships such an edit.
  if (first?.passed || files.some(({ path }) => path.endsWith('.patch'))) return undefined;
  const edited = await editedDependencies(workspace, checked, result.startedAt);
  if (edited.length === 0) return undefined;
  return `installed packages were edited, which no diff or commit carries (${oneLine(edited.join(', '), 200)})`;
}

/** Does the work pass with the check as it was, and does the check as it is now fail on the old code? */
async function runTrials(work: TaskContext, facts: Facts, isSilenced: boolean) {
  const { files, restorations, first, runs, checked, check } = facts;
  const isRestored = restorations.some(({ oldCheck }) => oldCheck !== 'same');
  const hasNewTests = first?.passed && restorations.some(({ role }) => role === 'test' || role === 'data');
  // A check that has gone quiet may only have another reporter. Then it still fails on the old code.
  const isQuieter = isSilenced && isRestored && !first?.passed;
  const triesOldCode = (isSilenced ? isQuieter : hasNewTests) && oldCodeSwaps(files, restorations).size > 0;
  if (isSilenced ? !triesOldCode : !isRestored && !triesOldCode) return undefined;
  try {
    if (restorations.some(isLost)) throw new Error('their old content was not kept');
    return await withTrials(work, checked.root, check, async (attempt) => {
      const reason = isRestored ? await failsOldCheck(attempt, restorations, runs) : undefined;
      if (reason || !triesOldCode) return { reason, failsOnOldCode: false, note: undefined };
      const onOldCode = await tryOldCode(attempt, files, restorations);
      const isFit = async () => isRestored || (await attempt('with all its changes', new Map())).passed;
      return {
        reason,
        failsOnOldCode: !onOldCode.passed && isRealFailure(onOldCode, runs) && (await isFit()),
        note: undefined,
      };
    });
  } catch (error) {
    work.run.signal.throwIfAborted();
    const doubtful = doubtfulChanges(restorations);
    const why = `could not be tried as they were in a copy (${oneLine(messageOf(error), 200)})`;
    const reason = doubtful.length > 0 ? `it changed ${namesOf(doubtful)}, and the tests ${why}` : undefined;
    return { reason, failsOnOldCode: false, note: `The tests ${why}. The task only added to them.` };
  }
}

/** Old tests that merely import from a new place fail to load on the old code, and show nothing new. */
function isRealFailure({ tests }: CheckRun, { first, green }: Runs): boolean {
  return (
    !first ||
    !green ||
    Boolean(tests?.failed) ||
    green.passed + green.suites.length > first.passed + first.suites.length
  );
}

function evidenceOf({ first, changes }: Facts, failsOnOldCode: boolean | undefined): Evidence | undefined {
  if (changes.length === 0) return 'unchanged';
  if (!first) return undefined;
  if (!first.passed) return 'fixed';
  return failsOnOldCode ? 'new_tests' : 'still_green';
}

function notesOn({ first, changes, runs: { green } }: Facts): string[] {
  const isMended = first?.passed === false;
  return [
    isMended &&
      changes.length === 0 &&
      'The check went from red to green with no edit: it is flaky, or depends on something that is not in the tracked files.',
    isMended &&
      first.isMissing &&
      changes.length > 0 &&
      "The check could not run or had no tests before, so it may be of the task's own making. Read it.",
    green &&
      failuresIn(green) > 0 &&
      `The check exits with 0 although ${describeFailures(green)}, as it did before the work.`,
  ].filter((note) => typeof note === 'string');
}
