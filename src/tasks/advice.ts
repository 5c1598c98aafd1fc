import { whyCannotRun } from '../checks/cannot-run.ts';
import { watchFlagIn } from '../checks/watch-mode.ts';
import { MARK_START } from '../core/secrets/marks.ts';
import type { Task } from '../core/task.ts';
import type { Caller } from '../sessions/caller.ts';
import { childEnvironment } from '../sessions/child-environment.ts';
import type { SessionServices } from '../sessions/services.ts';
import type { TaskArguments } from './arguments.ts';

const STATES_CRITERION =
  /\b(done when|until|so that|success|acceptance|criteri(a|on)|must|should|expect(ed)?|pass(es|ing)?|verify|report|list|explain|summari[sz]e|answer)\b/i;
const VAGUE_WORDS =
  /\b(improve|clean ?up|polish|optimi[sz]e|refactor|enhance|moderni[sz]e|better|fix (it|this|that|things|stuff|everything|the (bugs?|code|issues?))|make (it|this) work|look (at|into))\b/i;
const NAMES_SOMETHING = /[`"/]|\w\.\w{1,5}\b|\w_\w|[a-z][A-Z]|\d|\w\(\)/;
const ASKS_USER =
  /(?<!\b(not|n't|never|without) )\b(ask(ing)? (me|us|the user|for (my |the user's )?(confirmation|approval|permission|clarification))|(check|confirm) with (me|us|the user)|wait for (my|the user's) \w+|let me know (before|which))\b/i;
const ENDS_IN_FILTER = /[^|]\|&? ?(tail|head|tee|cat|sed|sort|cut|wc)\b[^|;&]*$/;
const ENDS_IN_SUCCESS = /((\|\||;) ?(true|:|exit 0|echo\b[^|;&]*)|[^&]&)$/;

export const WATCH_MODE_FIX =
  'It would never end. Give verify a command that runs once, such as "vitest run" or "jest --watchAll=false".';

export function cannotRunWarning(why: string): string {
  return `verify cannot run yet: ${why} Unless the task is to create it, cancel the task and fix verify.`;
}

/** What can be told of a check without running it. Another machine has its own programs. */
export function checkWarnings(
  { kind, spec, cwd, depth }: Task,
  { env }: Caller,
  { home }: Pick<SessionServices, 'home'>,
): string[] {
  if (kind !== 'agent' || spec.verify === undefined) return [];
  const obstacle = whyCannotRun(spec.verify, cwd, childEnvironment(env, home, { depth }));
  const watch = watchFlagIn(spec.verify, cwd);
  return [
    obstacle && cannotRunWarning(obstacle),
    watch && `verify runs in watch mode (${watch.sign}). ${WATCH_MODE_FIX}`,
  ].filter((warning) => typeof warning === 'string');
}

/** What is likely to go wrong with a prompt when nobody is watching. Never a reason to refuse it. */
export function warningsFor({ prompt, verify, success_criteria, agent_type }: TaskArguments): string[] {
  const text = prompt.slice(0, 20_000);
  const words = text.trim().split(/\s+/, 30).length;
  const hasCriterion = verify || success_criteria || agent_type === 'explore' || STATES_CRITERION.test(text);
  const isVague = !verify && !NAMES_SOMETHING.test(text) && (words < 3 || (words < 15 && VAGUE_WORDS.test(text)));
  const check = verify?.slice(-1000).trim().replace(/ +/g, ' ') ?? '';
  const hidesFailure =
    (ENDS_IN_FILTER.test(check) && !verify?.includes('pipefail')) ||
    (ENDS_IN_SUCCESS.test(check) && !/\bset -\w*e/.test(verify ?? ''));
  return [
    hidesFailure &&
      "verify passes even when the tests fail, since only its last command's exit code counts. Leave that part out.",
    !hasCriterion &&
      'There is no success criterion, so only the child says when it is done. Add verify or success_criteria.',
    isVague && 'The goal is vague. Name the files, the behaviour that you want and what is out of scope.',
    `${text} ${verify}`.includes(MARK_START) &&
      '"[secret:NAME]" is taken as plain text, and no key is filled in for it. To use a variable, write $NAME.',
    ASKS_USER.test(text) &&
      'The prompt tells the child to ask the user, which blocks a background task. Put the answer in the prompt.',
  ].filter((warning) => typeof warning === 'string');
}
