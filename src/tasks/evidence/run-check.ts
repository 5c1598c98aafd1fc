import { existsSync } from 'node:fs';
import { commandsOf } from '../../checks/commands.ts';
import { checkEnvironment } from '../../checks/environment.ts';
import { describeTally, feedbackFrom } from '../../checks/feedback.ts';
import { readTests } from '../../checks/read-tests.ts';
import type { TestRun } from '../../checks/test-run.ts';
import { watchFlagIn, watchPromptIn } from '../../checks/watch-mode.ts';
import { type Environment, without } from '../../core/environment.ts';
import type { CheckResult } from '../../core/findings.ts';
import { LIMITS } from '../../core/limits.ts';
import type { AgentTask, ChildTask } from '../../core/task.ts';
import { oneLine } from '../../core/text.ts';
import { sandboxSettingsFor } from '../../sandbox/settings.ts';
import { withheldFrom } from '../../sandbox/variables.ts';
import { childEnvironment } from '../../sessions/child-environment.ts';
import { type ConfinedResult, runConfined, withWalls } from '../../sessions/run-confined.ts';
import { runShell, type ShellRun } from '../../system/shell.ts';
import { environmentIn, worktreeAt } from '../../workspace/relocate.ts';
import type { Workspace } from '../../workspace/snapshot.ts';
import type { Run } from '../run.ts';
import type { Services } from '../services.ts';
import { isCode } from './check-files.ts';

/** An agent task at work in its folder. */
export interface TaskContext<Of extends ChildTask = AgentTask> {
  run: Run<Of>;
  workspace: Workspace;
  services: Services;
  /** This round's check has been let out of the sandbox. */
  isCheckOutside?: boolean;
}

/** A check as it runs in one folder. */
export interface Check {
  command: string;
  cwd: string;
  env: Environment;
  /** The root of the copy that holds `cwd`, for a trial. */
  copyRoot?: string;
}

export interface CheckRun extends ConfinedResult {
  tests?: TestRun;
  isInWatchMode: boolean;
  startedAt: number;
}

const WATCH_MODE = 'sits in watch mode';
/** A watcher beside the tests prints the same lines, and the check still ends. */
const RUNS_IN_BACKGROUND = /(?<![&>|])&(?![&>])|\b(concurrently|start-server-and-test|run-p|nohup)\b/;

/** The task's check, aimed at the task's own folder even where it names the checkout. */
export function ownCheck({ run, workspace }: TaskContext): Check {
  const worktree = worktreeAt(workspace.cwd);
  const verify = run.spec.verify ?? '';
  const command = worktree ? movedCommand(verify, worktree.checkout, worktree.path) : verify;
  return { command, cwd: workspace.cwd, env: environmentIn(worktree, run.env) };
}

/** The command with each path under `from` moved to `to`, if it exists there. */
export function movedCommand(command: string, from: string, to: string): string {
  return command.split(from).reduce((done, rest) => {
    const inside = /[\w./-]$/.test(done) ? undefined : /^(\/[^\s'"`;&|()<>:*]*)?(?![\w.-])/.exec(rest)?.[0];
    return done + (inside !== undefined && existsSync(to + inside) ? to : from) + rest;
  });
}

/** Runs it, reads which tests ran, and adds its time to the task's. */
export async function runCheck(work: TaskContext, check: Check): Promise<CheckRun> {
  const { run, services } = work;
  const { command, cwd, env } = check;
  const { sessionId, depth } = run.task;
  const [startedAt, start] = [Date.now(), performance.now()];
  const result = await runScript(work, check, {
    script: command,
    cwd,
    env: checkEnvironment(childEnvironment(env, services.home, { sessionId, depth }), { command, cwd }),
    seconds: run.spec.verifySeconds,
    signal: run.signal,
    keptBytes: LIMITS.readCheckOutputBytes,
    onSilence: {
      seconds: LIMITS.watchSilenceSeconds,
      whyEnd: (said, times) => watchOutcome(command, cwd, said, times),
    },
  });
  const { runs = 0, ms = 0 } = run.task.findings.checkTime ?? {};
  run.found({ checkTime: { runs: runs + 1, ms: ms + Math.round(performance.now() - start) } });
  const tests = await readTests({ output: result.output, command, cwd, startedAt });
  return { ...result, tests, isInWatchMode: result.outcome.startsWith(WATCH_MODE), startedAt };
}

function runScript(
  { run, workspace, services, isCheckOutside }: TaskContext,
  { cwd, copyRoot }: Check,
  script: ShellRun,
): Promise<ConfinedResult> {
  const { permissions } = run.spec;
  const spawn = services.spawnFor(run.task.sessionId);
  if (!permissions.isConfined) return runShell(spawn, script);
  if (isCheckOutside) {
    const { variables } = sandboxSettingsFor(workspace.cwd, {
      ...services,
      config: services.config.lastGood(),
      env: script.env,
    });
    const { unset } = withheldFrom(script.env, variables, false);
    return runShell(spawn, { ...script, env: without(script.env, (name) => unset.includes(name)) });
  }
  const copy = copyRoot === undefined ? undefined : { root: copyRoot, cwd };
  // A check may write logs and snapshots among protected files. What it changes there is put back after it.
  return runConfined(
    spawn,
    script,
    { cwd: workspace.cwd, copy, permissions, ownerId: run.task.ownerId, keeps: isCode },
    services,
  );
}

/** What is kept of a run, and shown to the child. */
export function resultOf(
  { passed, outcome, exitCode, output, tests, walls }: CheckRun,
  { store }: Pick<Services, 'store'>,
): CheckResult {
  const { secrets } = store;
  // The failures were cut from the output with no regard for keys, so where there are any the output itself is used.
  const holdsKey = [output, ...(tests?.failures ?? []).map(({ detail }) => detail)].some(
    (text) => secrets.spansIn(text).length > 0,
  );
  const useful = secrets.shorten(output, (text) =>
    feedbackFrom(text, holdsKey ? undefined : tests, LIMITS.checkOutputBytes),
  );
  return { passed, outcome, exitCode, output: withWalls(useful, walls), tally: tests && describeTally(tests) };
}

function watchOutcome(command: string, cwd: string, lastOutput: string, silences: number): string | undefined {
  // A flag alone may only mean that the first run is slow, so it takes a longer silence than a prompt does.
  const sign = watchPromptIn(lastOutput) ?? (silences === 2 ? watchFlagIn(command, cwd)?.sign : undefined);
  if (sign === undefined) return undefined;
  const lines = [command, ...commandsOf(command, cwd).map(({ words }) => words.join(' '))];
  return lines.some((line) => RUNS_IN_BACKGROUND.test(line)) ? undefined : `${WATCH_MODE} (${oneLine(sign, 80)})`;
}
