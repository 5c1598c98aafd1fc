import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../core/errors.ts';
import { FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import type { PilotTask } from '../../core/task.ts';
import type { PilotProgress } from '../../core/terminal.ts';
import { oneLine, plural } from '../../core/text.ts';
import { TmuxError } from '../../system/tmux.ts';
import type { Outcome, Run } from '../run.ts';
import type { Services } from '../services.ts';
import { decide, type PilotDecision, remember } from './decide.ts';
import { fingerprintOf, Idleness } from './idleness.ts';
import { Pane, type Screen } from './pane.ts';
import { PAUSED } from './pause.ts';
import { dialogIn, isAtShell, isWorking } from './screen.ts';

/** Watches the pane until the work is done, the nudges are used up or the agent is gone. */
export async function runPilot(
  run: Run<PilotTask>,
  services: Pick<Services, 'home' | 'config' | 'store' | 'ledger' | 'spawnFor'>,
): Promise<Outcome> {
  const pilot = new Pilot(run, services);
  for (;;) {
    const ending = await pilot.step();
    if (ending) {
      run.note(ending);
      services.store.tasks.setResult(run.id, ending);
      return 'completed';
    }
    await sleep(run.spec.pollSeconds * 1000, undefined, { signal: run.signal });
  }
}

class Pilot {
  private readonly pane: Pane;
  private readonly idleness = new Idleness();
  private readonly timeAtShell = new Idleness();
  private faults = 0;
  private lastTyped = '';

  constructor(
    private readonly run: Run<PilotTask>,
    private readonly services: Pick<Services, 'home' | 'config' | 'store' | 'ledger' | 'spawnFor'>,
  ) {
    this.pane = new Pane(run.spec, run.env);
  }

  /** One look at the pane. Gives the reason if the pilot's work is over. */
  async step(): Promise<string | undefined> {
    try {
      return await this.watch();
    } catch (error) {
      if (error instanceof TmuxError) throw this.gone(`tmux no longer finds its pane (${error.message})`);
      throw error;
    }
  }

  private async watch(): Promise<string | undefined> {
    const { run, idleness } = this;
    const screen = await this.look();
    const fingerprint = fingerprintOf(screen);
    this.endAtShell(screen, fingerprint);
    if (!this.isOpen(screen)) return undefined;
    const isNew = idleness.observe(fingerprint, performance.now());
    if (isNew && this.progress.waitsOn && this.progress.waitsOn !== fingerprint)
      this.run.advance({ waitsOn: undefined });
    if (idleness.seconds(performance.now()) < run.spec.idleSeconds) return undefined;
    this.requireAgent(screen);
    if (this.progress.waitsOn) return undefined;
    const { maxContinue, mode } = run.spec;
    // A model may still find the work done after the last nudge.
    const isSpent = run.task.rounds >= maxContinue;
    if (isSpent && mode === 'rule') return this.giveUp();

    const made = await this.ask();
    if (!made) return undefined;
    // The model takes its time, and the pane may have moved on.
    const now = await this.look();
    if (!this.isOpen(now) || idleness.observe(fingerprintOf(now), performance.now())) return undefined;
    this.requireAgent(now);
    if (isSpent && made.decision === 'continue') return this.giveUp();
    remember(run, made, now.lines, this.services);
    if (made.decision === 'done') return `The model found the work done. ${made.reason}`.trim();
    if (made.decision === 'continue') await this.nudge(made);
    else {
      this.run.advance({ waitsOn: fingerprint });
      run.note(`Waiting until the pane changes. ${made.reason}`);
    }
    return undefined;
  }

  private giveUp(): string {
    this.run.advance({ isOutOfNudges: true });
    return `Stopped at max_continue (${this.run.spec.maxContinue}). The agent is idle, and its work may not be done.`;
  }

  private async look(): Promise<Screen> {
    const screen = await this.pane.look();
    this.run.signal.throwIfAborted();
    if (!screen || screen.isDead) throw this.gone(screen ? 'its agent has exited' : 'its server has ended');
    return screen;
  }

  /** An agent that crashed leaves its dialog or its "working" line above the shell, and they never go away. */
  private endAtShell(screen: Screen, fingerprint: string): void {
    if (this.progress.isPaused || !isAtShell(screen)) this.timeAtShell.reset();
    else this.timeAtShell.observe(fingerprint, performance.now());
    if (this.timeAtShell.seconds(performance.now()) >= this.run.spec.idleSeconds) this.requireAgent(screen);
  }

  /** Whether the pane may be typed into. It blocks the task while a person is needed. */
  private isOpen(screen: Screen): boolean {
    const obstacle = this.progress.isPaused ? PAUSED : this.obstacleIn(screen);
    if (obstacle && obstacle !== this.run.task.question) this.run.note(obstacle);
    this.run.setBlocked(obstacle !== undefined, obstacle);
    const isOpen = !obstacle && !screen.isInMode && !isWorking(screen);
    if (!isOpen) this.idleness.reset();
    return isOpen;
  }

  private obstacleIn(screen: Screen): string | undefined {
    const dialog = dialogIn(screen, this.lastTyped);
    if (dialog) {
      const shown = oneLine(this.services.store.secrets.redact(dialog), 80);
      return `The agent shows a permission dialog or a menu ("${shown}"), which the pilot never answers.`;
    }
    return screen.isSynchronized
      ? 'synchronize-panes is on, so typing would reach other panes. Turn it off.'
      : undefined;
  }

  private requireAgent(screen: Screen): void {
    const { program } = this.progress;
    if (isAtShell(screen)) {
      throw this.gone(`its agent has exited and left a shell, or never started. The pilot types into no shell`);
    }
    if (program === undefined) this.run.advance({ program: screen.program });
    else if (program !== screen.program)
      throw this.gone(`its agent (${program}) has exited, and ${screen.program} runs there`);
  }

  private async ask(): Promise<PilotDecision | undefined> {
    const questions = (this.progress.questions ?? 0) + 1;
    if (questions > LIMITS.pilotQuestions) {
      const message = `The pilot has decided ${plural(questions - 1, 'time')}, which is its limit. Retry it to go on.`;
      throw new FailureError({ kind: 'no_progress', message });
    }
    this.run.advance({ questions });
    try {
      const made = await decide(this.run, this.pane, this.services);
      this.faults = 0;
      return made;
    } catch (error) {
      if (!(error instanceof FailureError) || this.run.signal.aborted || ++this.faults >= LIMITS.pilotFaults)
        throw error;
      this.run.note(`The model gave no decision, so nothing was typed. ${messageOf(error)}`);
      this.idleness.reset();
      return undefined;
    }
  }

  private async nudge({ prompt, reason }: PilotDecision): Promise<void> {
    const { run, pane } = this;
    const { isDryRun, maxContinue, enterDelaySeconds } = run.spec;
    const rounds = run.task.rounds + 1;
    run.update({ rounds });
    this.idleness.reset();
    const note = `Continue ${rounds} of ${maxContinue}: ${isDryRun ? 'dry run, would type' : 'typed'} "${prompt}" ${reason}`;
    if (isDryRun) return run.note(note);
    await pane.type(prompt);
    run.note(note);
    // Agents take text and Enter that come together for a paste, and do not send it.
    await sleep(enterDelaySeconds * 1000, undefined, { signal: run.signal });
    this.lastTyped = prompt;
    const screen = await this.look();
    this.requireAgent(screen);
    if (this.obstacleIn(screen) || screen.isInMode)
      run.note('Enter was held back: the pane changed while the pilot typed.');
    else await pane.pressEnter();
  }

  private get progress(): PilotProgress {
    return this.run.task.progress;
  }

  private gone(why: string): FailureError {
    const message = `The pilot of tmux session "${this.run.spec.tmux.name}" ended: ${why}. Start the agent, then a new pilot.`;
    return new FailureError({ kind: 'interrupted', message });
  }
}
