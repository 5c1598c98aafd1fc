import { classifyStop, goalAnswers, type Stop } from '../../agents/stops/stops.ts';
import { choiceOf, labelOf } from '../../core/agent-choice.ts';
import type { LoggedEvent } from '../../core/event.ts';
import { type Failure, FailureError } from '../../core/failure.ts';
import { idFrom } from '../../core/ids.ts';
import { LIMITS } from '../../core/limits.ts';
import { isInTurn, type Session, type SessionState } from '../../core/session.ts';
import type { AgentTask } from '../../core/task.ts';
import { CONTEXT_WAS_FULL, handOverOf } from '../../sessions/hand-over.ts';
import type { Sender } from '../../sessions/sessions.ts';
import { endsWithAnswer } from '../output/answer.ts';
import { CANCELLED, type Run } from '../run.ts';
import type { Services } from '../services.ts';
import { briefFor, DECIDE_YOURSELF, GO_ON, RESUME, WAKE_UP } from './brief.ts';
import { RejectionCount } from './rejections.ts';
import { reviewerFor } from './reviewer.ts';
import { mayWrite } from './snapshots.ts';
import { StallWatch } from './stall-watch.ts';

/** How a child's work on a round ended. */
interface Finish {
  summary: string;
  /** Further work that it would do if asked. */
  offer?: string;
  /** It may not be done, and the check is to say. */
  isTentative?: boolean;
}

const newRound = () => ({ summary: '', nudges: 0, ownAnswers: 0, fullContexts: 0 });

/** Drives a task's session through one round's work: past stops, stalls and questions, to a summary. */
export class SessionDriver {
  private readonly sender: Sender;
  private readonly stalls: StallWatch;
  private readonly rejections = new RejectionCount();
  private readonly unsubscribe: () => void;
  private round = newRound();

  constructor(
    private readonly run: Run<AgentTask>,
    private readonly cwd: string,
    private readonly services: Services,
  ) {
    this.stalls = new StallWatch(run, services);
    this.sender = { env: run.env, reviewer: reviewerFor(run, services), onActivity: () => this.stalls.heard() };
    this.unsubscribe = services.store.events.subscribe((event) => this.follow(event));
  }

  /** `checkCanTell`: a green round would show that the goal is met, whatever the child says. */
  async work(checkCanTell: boolean): Promise<Finish> {
    const { run } = this;
    this.stalls.newRound();
    for (;;) {
      await this.awaitAnswer();
      const { result, interrupted } = await this.turn(run.task.progress.feedback);
      if (interrupted) {
        const openQuestion = 'Its turn was interrupted. What should it do now?';
        run.advance(this.stalls.takeNudge() ? { feedback: WAKE_UP } : { openQuestion });
        continue;
      }
      // A nudged child often answers only "done", and what it said before is the real summary.
      this.round.summary = [this.round.summary, result].filter(Boolean).join('\n\n');
      const hasAnswered = run.spec.outputSchema !== undefined && endsWithAnswer(result);
      const finish = this.react(hasAnswered ? { kind: 'finished' } : classifyStop(result, run.prompt), checkCanTell);
      if (!finish) continue;
      if (!finish.isTentative) this.round = newRound();
      return finish;
    }
  }

  /** Gives undefined where the child has more to do, and stores what it is told next. */
  private react(stop: Stop, checkCanTell: boolean): Finish | undefined {
    const { run, round } = this;
    const { verify, successCriteria, reviewer } = run.spec;
    const finish = { summary: round.summary, offer: 'offer' in stop ? stop.offer : undefined };
    // A read-only task's work is its answer, so what it proposes is beyond it.
    if (stop.kind === 'finished' || (stop.kind === 'proposal' && !mayWrite(run))) return finish;
    const mayNudge = round.nudges < LIMITS.nudgesPerRound;
    const isChecked = (verify ?? successCriteria) !== undefined;
    const isForParent = stop.kind === 'question' || (stop.kind === 'proposal' && !mayNudge && !isChecked);
    if (isForParent && reviewer !== 'reject') {
      run.advance({ openQuestion: stop.kind === 'question' ? stop.question : stop.offer });
      round.summary = '';
    } else if (mayNudge) {
      round.nudges++;
      if (stop.kind === 'proposal' && checkCanTell) return { ...finish, isTentative: true };
      run.advance({ feedback: stop.kind === 'question' ? DECIDE_YOURSELF : GO_ON });
    } else if (isChecked) {
      return finish;
    } else {
      this.services.store.tasks.setResult(run.id, round.summary);
      throw new FailureError({
        kind: 'no_progress',
        message: 'The child keeps stopping before it is done. Retry with advice in message.',
      });
    }
    return undefined;
  }

  async close(): Promise<void> {
    this.unsubscribe();
    this.stalls.stop();
    const { sessionId } = this.run.task;
    if (sessionId) await this.services.sessions.close(sessionId);
  }

  /** The answer is stored as the next feedback, so it outlasts a restart. */
  private async awaitAnswer(): Promise<void> {
    const { run } = this;
    const { openQuestion } = run.task.progress;
    if (openQuestion === undefined) return;
    run.setBlocked(true, openQuestion);
    await this.services.store.events.until(() => run.task.status !== 'blocked', { ids: [run.id], signal: run.signal });
  }

  private async turn(feedback: string | undefined): Promise<{ result: string; interrupted?: boolean }> {
    const { run, services } = this;
    run.signal.throwIfAborted();
    const sessionId = this.send(feedback);
    const state = () => services.store.sessions.get(sessionId).state;
    this.stalls.start(sessionId);
    await services.store.events.until(() => !isInTurn(state()), { ids: [sessionId], signal: run.signal });
    this.stalls.stop();
    run.signal.throwIfAborted();
    const ended = state();
    if (ended.status === 'idle' && 'result' in ended) return ended;
    if (ended.status !== 'failed') return this.cancel();
    this.requireNewConversation(ended.error, services.store.sessions.get(sessionId));
    return this.turn(feedback);
  }

  /** Throws the failure, unless a new conversation gets past it. */
  private requireNewConversation(error: Failure, { conversationId }: Session): void {
    const { run } = this;
    const takenOver = 'so a new one took over from the files as they were';
    if (error.kind === 'resume_failed') {
      run.remark(`The conversation could not be resumed, ${takenOver}. ${error.message}`);
      return;
    }
    if (error.kind !== 'context_full') throw new FailureError(error);
    const isFullAtOnce = this.round.fullContexts > 0 && conversationId === undefined;
    if (!isFullAtOnce && this.round.fullContexts++ < LIMITS.fullContextsPerRound) {
      run.remark(`In round ${run.task.rounds + 1} the conversation outgrew the model's context, ${takenOver}.`);
      return;
    }
    const cause = isFullAtOnce
      ? "The prompt and the project's instructions alone do not fit the model's context. Shorten them"
      : `The model's context was full ${this.round.fullContexts} times in one round. Split the goal`;
    throw new FailureError({ kind: 'context_full', message: `${cause}, or choose a model with a larger context.` });
  }

  /** Why the task's session cannot go on. It follows from what is stored, so it holds after a restart too. */
  private endOf(session: Session): string | undefined {
    const { state } = session;
    if (labelOf(session) !== labelOf(choiceOf(this.run.task))) return `its agent, ${labelOf(session)}, could not go on`;
    const kind = state.status === 'failed' && state.error.kind;
    if (kind === 'context_full') return CONTEXT_WAS_FULL;
    return kind === 'resume_failed' ? 'it could not be resumed' : undefined;
  }

  private send(feedback: string | undefined): string {
    const { run, cwd, sender } = this;
    const { store, sessions } = this.services;
    const { sessionId, title, ownerId, depth } = run.task;
    const end = sessionId && this.endOf(store.sessions.get(sessionId));
    if (sessionId && !end) {
      const isResumed = store.sessions.get(sessionId).state.status !== 'idle';
      sessions.send(sessionId, [feedback, isResumed && RESUME].filter(Boolean).join('\n\n') || GO_ON, sender);
      return sessionId;
    }
    const { mcpServers, permissions, agentType } = run.spec;
    const handOver = end && handOverOf({ taskId: run.id }, end, store);
    const id = idFrom('s');
    const draft = {
      id,
      title,
      ...choiceOf(run.task),
      mcpServers,
      cwd,
      permissions,
      isOrchestrator: agentType === 'orchestrator',
      ownerId,
      depth,
      taskId: run.id,
    };
    store.commit(() => {
      run.update({ sessionId: id });
      sessions.start(draft, [briefFor(run, cwd, store), handOver, feedback].filter(Boolean).join('\n\n'), sender);
    });
    return id;
  }

  /** Someone closed the session with cli_stop. */
  private cancel(): never {
    void this.services.scheduler.stop(this.run.id, CANCELLED);
    throw CANCELLED;
  }

  private follow(event: LoggedEvent): void {
    const { run } = this;
    if (event.taskId !== run.id || !event.sessionId) return;
    if (event.type === 'session_state')
      this.mirror(event.sessionId, this.services.store.sessions.get(event.sessionId).state);
    const failure = event.type === 'approval' && this.rejections.count(event);
    if (failure) void this.services.scheduler.stop(run.id, new FailureError(failure));
  }

  /** The task is blocked for as long as its session waits for the parent. */
  private mirror(sessionId: string, state: SessionState): void {
    const { run } = this;
    if (state.status === 'closed') void this.services.scheduler.stop(run.id, CANCELLED);
    if (run.task.progress.openQuestion !== undefined) return;
    const question = 'question' in state ? state.question : undefined;
    const answer = question === undefined ? undefined : this.ownAnswerTo(question);
    if (answer) this.services.sessions.send(sessionId, answer, this.sender);
    else run.setBlocked(state.status === 'awaiting_approval' || question !== undefined, question);
  }

  private ownAnswerTo(question: string): string | undefined {
    if (this.run.spec.reviewer === 'reject') return DECIDE_YOURSELF;
    return goalAnswers(question) && this.round.ownAnswers++ < LIMITS.nudgesPerRound ? GO_ON : undefined;
  }
}
