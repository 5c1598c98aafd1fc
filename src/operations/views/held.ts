import type { ApprovalView } from '../contract/views.ts';

/** A held action as a person reads it. It holds the child's text, so escape it for where it is shown. */
export function describeHeld({
  kind,
  command,
  cwd,
  paths,
  diff,
  url,
  detail,
  verdict,
  reason,
  cut,
}: ApprovalView): string {
  const subject = [command ?? url ?? paths?.join('\n'), detail, diff].filter(Boolean).join('\n');
  const quoted = subject.trimEnd().replace(/^/gm, '  ');
  return [`${kind} in ${cwd}`, quoted, `Policy: ${verdict}. ${reason}`, cut].filter(Boolean).join('\n');
}
