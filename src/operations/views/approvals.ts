import { subjectOf } from '../../core/action.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Approval } from '../../core/session.ts';
import { oneLine } from '../../core/text.ts';
import { CHECK_CHANGE_TOOL } from '../../tasks/agent/reviewer.ts';
import type { ApprovalView } from '../contract/views.ts';
import { leadingThatFit, type Part } from './pages.ts';

const LONG_FIELDS = ['command', 'diff', 'url', 'detail'] as const;
const PATHS_BYTES = 1500;

export function wholeApproval(approval: Approval): ApprovalView {
  const { id, sessionId, taskId, action, verdict, reason, state, leavesSandbox } = approval;
  const escalation = state.status === 'pending' ? state.escalation : undefined;
  return {
    approval_id: id,
    session_id: sessionId,
    task_id: taskId,
    kind: action.kind,
    command: action.kind === 'command' ? action.command : undefined,
    cwd: action.cwd,
    paths: 'paths' in action ? action.paths : undefined,
    diff: action.kind === 'edit' ? action.diff : undefined,
    url: action.kind === 'fetch' ? action.url : undefined,
    detail: action.kind === 'other' ? subjectOf(action) : undefined,
    check_change: action.tool === CHECK_CHANGE_TOOL || undefined,
    leaves_sandbox: leavesSandbox || undefined,
    verdict,
    reason: [oneLine(reason, 500), escalation].filter(Boolean).join(' '),
  };
}

/** The approvals that a reply has room for, with their long texts left for `fitParts` to put in. */
export function pendingApprovals(approvals: Approval[], room: number) {
  const parts = new Map<ApprovalView, Part[]>();
  const hollow = approvals.slice(0, LIMITS.shownApprovals).map((approval) => {
    const view = wholeApproval(approval);
    const all = view.paths;
    view.paths = all && leadingThatFit(all, PATHS_BYTES);
    const listed = all && view.paths?.length !== all.length ? all.join('\n') : undefined;
    // Paths that do not fit in the list are paged through like any other long text.
    if (listed)
      Object.assign(view, {
        detail: listed,
        cut: `paths: only ${view.paths?.length} of ${all?.length}; detail has all.`,
      });
    parts.set(
      view,
      LONG_FIELDS.flatMap((field) => takePart(view, field) ?? []),
    );
    return view;
  });
  // Each takes room for its texts and notices too.
  const views = leadingThatFit(hollow.slice(0, Math.max(1, Math.floor(room / 1200))), room / 3);
  const hidden = approvals.length - views.length;
  return {
    views,
    parts: views.flatMap((view) => parts.get(view) ?? []),
    cut: hidden > 0 ? `${hidden} more approvals are pending; they show as these are decided.` : undefined,
  };
}

function takePart(view: ApprovalView, field: (typeof LONG_FIELDS)[number]): Part | undefined {
  const text = view[field];
  if (!text) return undefined;
  view[field] = '';
  return {
    label: `${field} of ${view.approval_id}`,
    text,
    show(shown, cut) {
      view[field] = shown;
      if (cut) view.cut = `${view.cut ?? ''} ${cut} Read the rest before you allow it.`.trim();
    },
  };
}
