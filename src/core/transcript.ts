import type { EventBody } from './event.ts';
import type { ApprovalState } from './session.ts';

/** An event as a person reads it, or undefined for bookkeeping. */
export function describeEvent(event: EventBody): string | undefined {
  switch (event.type) {
    case 'session_state':
      return event.error && `session failed: ${event.error.message}`;
    case 'task_state':
      return `task ${event.status}${event.error ? `: ${event.error.message}` : ''}`;
    case 'approval':
      return `${event.kind} ${describeApproval(event.state, event.reason)}: ${event.subject}`;
    case 'check':
      return `round ${event.round} check ${event.check.passed ? 'passed' : event.check.outcome}\n${event.check.output}`.trimEnd();
    case 'text':
      return `child: ${event.text}`;
    case 'launched':
    case 'usage':
      return undefined;
    default:
      return `${event.type}: ${event.text}`;
  }
}

function describeApproval(state: ApprovalState, policyReason: string): string {
  switch (state.status) {
    case 'in_review':
      return 'sent to the reviewer';
    case 'pending':
      return `held (${state.escalation ?? policyReason})`;
    case 'expired':
      return 'expired undecided';
    case 'decided': {
      const verb = { allow_once: 'allowed', allow_session: 'allowed for the session', reject: 'rejected' }[
        state.decision
      ];
      return `${verb} by ${state.by}${state.reason ? ` (${state.reason})` : ''}`;
    }
  }
}
