import { fileURLToPath } from 'node:url';
import type { Action } from '../core/action.ts';
import { LIMITS } from '../core/limits.ts';
import { byteLength } from '../core/text.ts';
import { applyRule } from './apply-rule.ts';
import { judgeWayOut } from './confined/way-out.ts';
import type { Judgement, PolicyContext } from './context.ts';
import { Inquiry, quote } from './inquiry.ts';
import { isLiteral } from './marks.ts';
import { touch } from './paths/access.ts';
import { toPosix } from './paths/disk.ts';
import { startState } from './shell/state.ts';
import { walkSource } from './shell/walk.ts';

export type { Judgement, PolicyContext } from './context.ts';
export { type DeniedPaths, deniedPaths } from './denied-paths.ts';
export { ruleProblem } from './rule-syntax.ts';

// Not a question: bypass mode would run it, and the part that was never examined may hold something denied.
const TOO_LARGE = 'It is too large or too deeply nested to examine; split it into smaller steps.';

/** Decides whether an action may run. It never throws, and its work is bounded. */
export function judge(action: Action, context: PolicyContext): Judgement {
  const judgement = judgeOnce(action, context);
  const { suggestedRule, ...unsuggested } = judgement;
  if (!judgement.leavesSandbox || !suggestedRule) return judgement;
  // A rule for one part does not let the rest of the command out.
  const withRule = { ...context, allowedTools: [...context.allowedTools, suggestedRule] };
  return judgeOnce(action, withRule).verdict === 'allow' ? judgement : unsuggested;
}

function judgeOnce(action: Action, context: PolicyContext): Judgement {
  const refusal: Judgement = { verdict: 'deny', reason: TOO_LARGE, onlyReads: false };
  const inquiry = inquire(action, context);
  if (!inquiry?.findings.some(({ leaves }) => leaves !== undefined)) return inquiry?.conclude() ?? refusal;
  const unconfined = inquire(action, { ...context, sandbox: undefined });
  return unconfined ? judgeWayOut(inquiry, unconfined) : refusal;
}

/** Why the user's deny rules forbid a command that runs in the workspace, if they do. Nothing else counts. */
export function denialByRules(
  command: string,
  context: Pick<PolicyContext, 'workspace' | 'home' | 'legateHome'> & { rules: { deny: string[] } },
): string | undefined {
  const { deny } = context.rules;
  if (deny.length === 0) return undefined;
  const inquiry = inquire(
    { kind: 'command', command, cwd: context.workspace },
    { ...context, rules: { allow: [], ask: [], deny }, allowedTools: [], disallowedTools: [], protect: [] },
  );
  return inquiry ? inquiry.findings.find(({ isRuled }) => isRuled)?.reason : TOO_LARGE;
}

function inquire(action: Action, context: PolicyContext): Inquiry | undefined {
  try {
    const inquiry = new Inquiry(context, action.kind);
    if (inquiry.rules.problem) inquiry.deny(inquiry.rules.problem, { isRuled: true });
    inquiry.under(applyRule(inquiry, inquiry.rules.forTool(action.tool ?? '')), () => examine(action, inquiry));
    return inquiry;
  } catch {
    return undefined;
  }
}

function examine(action: Action, inquiry: Inquiry): void {
  const cwd = toPosix(action.cwd);
  switch (action.kind) {
    case 'command':
      examineCommand(action.command, cwd, inquiry);
      break;
    case 'read':
    case 'edit':
      if (action.paths.length === 0) inquiry.ask(`The ${action.kind} names no file.`, { lifted: 'never' });
      // The path of a read may be a folder to search.
      for (const path of action.paths) touch(inquiry, cwd, toPosix(path), action.kind === 'read' ? 'search' : 'write');
      break;
    case 'fetch':
      examineFetch(action.url, cwd, inquiry);
      break;
    case 'other':
      if (action.isInternal) applyRule(inquiry, inquiry.rules.forTool(olderNameOf(action.tool)));
      else examineTool(action.tool, inquiry);
  }
}

/** Rules still use the names that Claude Code once had for its sub-agents and its to-do list. */
function olderNameOf(tool = ''): string {
  return tool.replace(/^Agent$/, 'Task').replace(/^Task(Create|Get|List|Update)$/, 'TodoWrite');
}

function examineTool(tool: string | undefined, inquiry: Inquiry): void {
  const [, server, name] = /^mcp__(.+?)__(.+)$/s.exec(tool ?? '') ?? [];
  // A name with other characters would be read as a wider rule, or as a command.
  const suggestedRule = /^(WebSearch|mcp__[\w.-]+__[\w.-]+)$/.test(tool ?? '') ? tool : undefined;
  if (tool === 'WebSearch') inquiry.ask('A web search sends its query over the network.', { suggestedRule });
  else if (server && name) {
    const reason = `The policy does not know what ${quote(name)} of the MCP server ${quote(server)} does.`;
    inquiry.ask(reason, { suggestedRule });
  } else inquiry.ask(`The policy does not know what ${quote(tool ?? 'this tool')} does.`);
}

function examineCommand(command: string, cwd: string, inquiry: Inquiry): void {
  if (byteLength(command) > LIMITS.commandBytes) throw new RangeError('Too long');
  // Shells and parsers disagree about these: a carriage return, for one, is part of a word to bash.
  if (!isLiteral(command) || /[^\P{Cc}\n\t]/u.test(command)) {
    inquiry.ask('The command holds control characters; write them as escapes.', { lifted: 'never' });
  }
  if (command.trim() === '') inquiry.ask('The command is empty.', { lifted: 'never' });
  inquiry.under(applyRule(inquiry, inquiry.rules.forEveryCommand()), () =>
    walkSource(command, startState([cwd]), { inquiry }),
  );
}

function examineFetch(address: string, cwd: string, inquiry: Inquiry): void {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  const host = url?.hostname.replace(/\.$/, '') ?? '';
  inquiry.hasEffects = true;
  if (url?.protocol === 'file:' && host === '') touch(inquiry, cwd, toPosix(fileURLToPath(url)), 'read');
  inquiry.under(applyRule(inquiry, inquiry.rules.forHost(host)), () => {
    if (url && /^https?:$/.test(url.protocol)) inquiry.ask(`Fetching from ${quote(host)} uses the network.`);
    else inquiry.ask(`${quote(address)} is not a web address.`, { lifted: 'never' });
  });
}
