import type { EventBody } from '../../core/event.ts';
import type { Failure } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine } from '../../core/text.ts';

/** Ends a task whose child keeps asking for what it is refused. A parent who rejects is there to see it, and is not counted. */
export class RejectionCount {
  private inARow = 0;
  private inAll = 0;

  count({ state, subject }: Extract<EventBody, { type: 'approval' }>): Failure | undefined {
    if (state.status !== 'decided') return undefined;
    if (state.decision !== 'reject') this.inARow = 0;
    if (state.decision !== 'reject' || (state.by !== 'policy' && state.by !== 'reviewer')) return undefined;
    this.inARow++;
    this.inAll++;
    if (this.inARow < LIMITS.rejectionsInARow && this.inAll < LIMITS.rejectionsInAll) return undefined;
    return {
      kind: 'rejected',
      message: `${this.inAll} of the child's actions were rejected, the last being "${oneLine(subject, 200)}" (${state.reason}). Allow what it needs with allowed_tools, or change the goal.`,
    };
  }
}
